// Sharp lines: the modes around a peak, found in the tapered view, where neighbours keep apart.
#pragma once

#include "dsft/lines/line.hpp"

namespace dsft {

/// Takes out of the residual the modes near this bin that stand clear of what they leave. With
/// `as_comb` it first tries every peak there at once, as lines so close that they hide the noise.
/// `wide_noise` is the plain noise over many more bins. Returns the new modes' count.
Index resolve_around(Residual& residual, const Search& search, Index bin, double wide_noise,
                     bool as_comb);

/// Peaks this near to that bin have then been judged.
inline constexpr Index kJudgedReach = 16;

}  // namespace dsft

// Sharp lines: the modes around a peak, found in the tapered view, where neighbours keep apart.
#pragma once

#include "dsft/lines/line.hpp"

namespace dsft {

struct Site {
  Index bin = 0;
  double wide_noise = 0;   // plain, over many more bins than are looked at
  double least_power = 0;  // smaller peaks are left alone
};

struct Visit {
  Index gained = 0;  // new modes
  Index fits = 0;    // that it took
};

/// Takes out of the residual the modes near this site that stand clear of what they leave. With
/// `as_comb` it first tries every peak there at once, as lines so close that they hide the noise.
Visit resolve_around(Residual& residual, const Search& search, const Site& site, bool as_comb);

/// Peaks this near to that bin have then been judged.
inline constexpr Index kJudgedReach = 16;

}  // namespace dsft

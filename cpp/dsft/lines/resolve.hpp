// The lines in bins of a whole record. Sharp and ringing lines are fitted and subtracted, in turns,
// and what then stands above the noise is lines that vary.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/lines/line.hpp"

namespace dsft {

/// It leaves the modes that it found in the residual.
Found resolve(Context& context, Residual& residual, const Search& search);

}  // namespace dsft

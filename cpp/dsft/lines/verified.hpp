// Lines from all samples, in bounded memory. One pass gives the exact bins around the lines that a
// survey saw, and a mean spectrum; if that shows others, a second gives the bins around those.
#pragma once

#include "dsft/lines/sampled.hpp"

namespace dsft {

void verify_lines(Context& context, Source& source, const LineRequest& request, Sampled& sampled);

}  // namespace dsft

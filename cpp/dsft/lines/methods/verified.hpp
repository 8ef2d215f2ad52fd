// Lines from all samples, in bounded memory. One pass gives a mean spectrum, which shows where the
// power is, and the exact bins around a survey's lines. Anything new gets a second pass.
#pragma once

#include "dsft/lines/methods/request.hpp"

namespace dsft::lines {

/// Replaces the outcome of a survey.
void verify_lines(Context& context, Source& source, const LineRequest& request, Outcome& outcome);

}  // namespace dsft::lines

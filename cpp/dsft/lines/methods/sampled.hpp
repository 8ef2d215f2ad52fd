// Lines from a small part of a signal. A first look settles clear, steady lines. Longer blocks then
// find fainter ones, and a comb with many teeth takes apart what is not steady.
#pragma once

#include "dsft/lines/methods/request.hpp"

namespace dsft::lines {

Outcome sample_lines(Context& context, Source& source, const LineRequest& request,
                     std::uint64_t seed);

}  // namespace dsft::lines

// Lines from a small part of a signal. A first look settles clear, steady lines. Longer blocks then
// find fainter ones, and a comb with many teeth takes apart what is not steady.
#pragma once

#include "dsft/lines/find.hpp"

namespace dsft {

struct Sampled {
  Lines lines;  // in units of `scale` times the signal's
  Search search;
  double scale = 0;               // 0 if every sample was
  std::vector<Span> unexplained;  // bins that hold more than the lines and noise
};

/// `largest` is the size of the largest bin but the first, and `offset` that of the first.
Search search_for(const LineRequest& request, const Source& source, double largest, double offset);

Sampled sample_lines(Context& context, Source& source, const LineRequest& request,
                     std::uint64_t seed);

}  // namespace dsft

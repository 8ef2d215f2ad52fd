// A round with far more buckets than bins, from a part of its samples. Its first cosets show which
// buckets hold anything, and the others need only enough samples to solve for those.
#pragma once

#include "dsft/peel/coset/sampler.hpp"

namespace dsft {

/// As fill_cosets, for a round with no window. Returns false if too many buckets hold something, or
/// if those do not explain the samples to rounding. It has then read fewer than the round's
/// samples.
bool fill_thinned(Context& context, Field& field, const CosetShape& shape,
                  const std::vector<Generator>& generators, const Index* starts, double scale,
                  Random& random, Complex* values);

}  // namespace dsft

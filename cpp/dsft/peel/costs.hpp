// Predicted times, in nanoseconds on a 3 GHz Zen 3. Only their ratios to the rival's matter.
#pragma once

#include "dsft/core/primes.hpp"
#include "dsft/pass/exact_bins.hpp"
#include "dsft/peel/goal.hpp"
#include "dsft/peel/shape.hpp"

namespace dsft {

/// To sample and transform a fold, and to name that many bins in it.
inline double cost_of_fold(const PeelGoal& goal, double samples, double bins) {
  return (goal.sample_cost + 2) * samples + 200 * bins;
}

/// To sample, transform and measure a round of the filter bank.
inline double cost_of_hashing(const PeelGoal& goal, const RoundShape& shape) {
  constexpr Index kCachedBytes = Index{16} << 20;
  const double per_value = (is_smooth(shape.nodes) ? 3 : 6) * (shape.is_single ? 0.7 : 1) *
                           (shape.bytes() > kCachedBytes ? 2 : 1);
  return 8000 + goal.sample_cost * static_cast<double>(shape.samples()) +
         per_value * static_cast<double>(shape.values());
}

inline double cost_of_pass(const PeelGoal& goal, const Source& source, Index bins) {
  return static_cast<double>(source.length()) *
         (goal.streamed_cost + exact_bins_cost(source, bins));
}

/// To decode a peak or to read a bin's value, and to subtract it, at these shifts.
inline double cost_of_visit(int shifts) { return 40 + 10 * shifts; }

}  // namespace dsft

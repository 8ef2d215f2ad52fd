// Predicted times, in nanoseconds on a 3 GHz Zen 3. Only their ratios to each other and to the
// rival's matter.
#pragma once

#include "dsft/core/primes.hpp"
#include "dsft/pass/exact_bins.hpp"
#include "dsft/pass/field_bins.hpp"
#include "dsft/peel/goal.hpp"
#include "dsft/peel/round.hpp"

namespace dsft {

/// Of any round of the filter bank.
inline constexpr double kLeastBankCost = 8000;

/// And of any on cosets.
inline constexpr double kLeastCosetCost = 3000;

/// To sample, transform and measure a round of the filter bank.
inline double cost_of_bank(const RoundShape& shape, double sample_cost, bool is_single) {
  constexpr Index kCachedBytes = Index{16} << 20;
  const double per_value = (is_smooth(shape.nodes) ? 3 : 6) * (is_single ? 0.7 : 1) *
                           (shape.bytes > kCachedBytes ? 2 : 1);
  return kLeastBankCost + sample_cost * static_cast<double>(shape.samples) +
         per_value * static_cast<double>(shape.buckets * shape.shifts);
}

/// The same for a fold. A sample that has no neighbour takes a cache line of its own.
inline double cost_of_fold(const RoundShape& shape, double sample_cost, bool is_scattered) {
  return 1000 + (sample_cost + (is_scattered ? 5 : 1) + (is_smooth(shape.buckets) ? 1.5 : 7)) *
                    static_cast<double>(shape.samples);
}

/// The same for cosets, whose places are worked out an axis at a time.
inline double cost_of_cosets(const RoundShape& shape, double sample_cost, Index axes) {
  return kLeastCosetCost +
         (sample_cost + static_cast<double>(axes)) * static_cast<double>(shape.samples) +
         (is_smooth(shape.buckets) ? 4 : 14) * static_cast<double>(shape.buckets) * shape.shifts;
}

inline double cost_of_visit_to_cosets(int shifts, Index axes, Index footprint) {
  return 10 + shifts * (1 + static_cast<double>(footprint) + 0.3 * static_cast<double>(axes));
}
inline double cost_of_visit_to_bank(int shifts) { return 40 + 10 * shifts; }
inline double cost_of_visit_to_fold(int shifts) { return 20 + 2 * shifts; }

/// A bin is visited this often as it is found and fitted.
inline constexpr double kVisitsPerBin = 8;

template <class Samples>
double cost_of_pass(const PeelGoal& goal, const Samples& source, Index bins) {
  return static_cast<double>(source.length()) *
         (goal.streamed_cost + exact_bins_cost(source, bins));
}

}  // namespace dsft

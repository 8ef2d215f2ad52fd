#include "dsft/lines/clusters.hpp"

#include <algorithm>

namespace dsft {
namespace {

constexpr double kNearest = 0.35;
constexpr double kContrastAtOneBin = 150;
constexpr double kContrastPerMember = 6;
constexpr double kFewestCycles = 0.9;

/// In bins for steady modes, and in widths for broad ones.
double gap(const Mode& a, const Mode& b) {
  if (a.is_drift || b.is_drift || (a.order > 0 && b.order > 0)) return HUGE_VAL;
  return std::abs(a.frequency - b.frequency) / (1 + 1.5 * (a.half_width() + b.half_width()));
}

}  // namespace

double needed_contrast(const std::vector<Mode>& modes, std::size_t i) {
  std::size_t first = i;
  std::size_t last = i;
  while (first > 0 && gap(modes[first - 1], modes[first]) < kClusterGap) --first;
  while (last + 1 < modes.size() && gap(modes[last], modes[last + 1]) < kClusterGap) ++last;
  if (first == last) return 0;
  const double nearest_gap = std::min(i > first ? gap(modes[i - 1], modes[i]) : HUGE_VAL,
                                      i < last ? gap(modes[i], modes[i + 1]) : HUGE_VAL);
  if (last - first >= kLargestCluster || nearest_gap < kNearest) return HUGE_VAL;
  return kContrastAtOneBin * std::pow(kContrastPerMember, static_cast<double>(last - first - 1)) /
         std::pow(nearest_gap, nearest_gap < 1 ? 6 : 2);
}

bool is_slow(const Mode& mode) {
  return std::abs(mode.frequency.value()) < std::max(kFewestCycles, mode.half_width());
}

void sort_by_frequency(std::vector<Mode>& modes) {
  std::sort(modes.begin(), modes.end(),
            [](const Mode& a, const Mode& b) { return a.frequency < b.frequency; });
}

}  // namespace dsft

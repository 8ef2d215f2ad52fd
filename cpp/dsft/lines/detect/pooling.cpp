#include "dsft/lines/detect/pooling.hpp"

#include <array>

#include "dsft/core/sorting.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// A trial is numbered by the point of its highest harmonic. A block of them stays in the cache.
constexpr Index kBlock = 2048;
using Sums = std::array<float, kBlock>;

class Tallest {
 public:
  Tallest(int harmonics, Span trials, Index most)
      : harmonics_(harmonics), trials_(trials), most_(most) {}

  [[nodiscard]] bool wants(Index first) const { return trials_.meets({first, first + kBlock - 1}); }

  void look(const Sums& sums, Index first) {
    const Span own = trials_.within({first, first + kBlock - 1});
    if (own.size() == 0 || largest_of(&sums[own.first - first], own.size()) <= bar_) return;
    for (Index i = own.first - first; i <= own.last - first; ++i) {
      if (sums[i] <= bar_ || (first + i > own.first && sums[i] <= sums[i - 1]) ||
          (first + i < own.last && sums[i] < sums[i + 1]))
        continue;
      peaks_.push_back({static_cast<double>(first + i) / harmonics_, harmonics_, sums[i]});
      if (static_cast<Index>(peaks_.size()) == 2 * most_) trim();
    }
  }

  const std::vector<Pooled>& trim() {
    sort_by(peaks_, [](const Pooled& peak) { return -peak.sum; });
    if (static_cast<Index>(peaks_.size()) >= most_) {
      peaks_.resize(most_);
      bar_ = peaks_.back().sum;
    }
    return peaks_;
  }

 private:
  int harmonics_;
  Span trials_;
  Index most_;
  float bar_ = 0;
  std::vector<Pooled> peaks_;
};

/// Adds the power at `order` / `harmonics` of each trial. The points repeat their pattern.
void add_member(const float* powers, Span points, Index first, Index order, Index harmonics,
                Sums& sums) {
  for (Index phase = 0; phase < harmonics; ++phase) {
    Index point = ((first + phase) * order + harmonics / 2) / harmonics;
    Index i = phase;
    for (; i < kBlock && point < points.first; i += harmonics) point += order;
    const Index end = point + ceil_div(kBlock - i, harmonics) * order;
    for (const Index last = std::min(end - 1, points.last); point <= last;
         point += order, i += harmonics)
      sums[i] += powers[point - points.first];
  }
}

}  // namespace

std::vector<Pooled> pool_harmonics(const float* powers, Index count, Index origin, double low,
                                   double high, int harmonics, Index most) {
  const Span points{origin, origin + count - 1};
  std::vector<int> stages;
  for (int stage = 2; stage < harmonics; stage *= 2) stages.push_back(stage);
  stages.push_back(harmonics);
  std::vector<Tallest> tallest;
  for (const int stage : stages) {
    const Span trials{static_cast<Index>(std::ceil(low * stage)), static_cast<Index>(high * stage)};
    tallest.emplace_back(stage, trials.within(points), most);
  }
  Sums sums{};
  for (Index first = origin; first <= points.last; first += kBlock) {
    auto needed = static_cast<Index>(stages.size());
    while (needed > 0 && !tallest[needed - 1].wants(first)) --needed;
    for (Index s = 0; s < needed; ++s) {
      // Twice the harmonics of half the fundamental have the even ones from the last stage.
      const int stride = s > 0 && stages[s] == 2 * stages[s - 1] ? 2 : 1;
      if (stride == 1) sums.fill(0);
      for (int order = 1; order <= stages[s]; order += stride)
        add_member(powers, points, first, order, stages[s], sums);
      tallest[s].look(sums, first);
    }
  }
  std::vector<Pooled> found;
  for (Tallest& each : tallest) {
    const std::vector<Pooled>& peaks = each.trim();
    found.insert(found.end(), peaks.begin(), peaks.end());
  }
  return found;
}

}  // namespace dsft::lines

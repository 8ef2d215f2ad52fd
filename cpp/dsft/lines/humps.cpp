// Each level halves the resolution. A hump is three cells, with one to spare on each side, and its
// flanks are the cells beyond. Wider humps then absorb narrower ones, or leave them alone.
#include "dsft/lines/humps.hpp"

#include <map>
#include <numeric>
#include <optional>

#include "dsft/lines/statistics.hpp"

namespace dsft {
namespace {

constexpr Index kReach = 2;
constexpr Index kShortestFlank = 8;
constexpr Index kFlankBins = 64;
constexpr Index kBeside = 5;
constexpr Index kStretch = 32;

// The colour of noise makes low humps too. So a line stands this far above its flanks, and further
// by this much if its width were its frequency.
constexpr double kLeastProminence = 4;
constexpr double kProminencePerWidth = 400;

// A narrow hump that stands this far out is a line of its own, whatever it stands on.
constexpr double kOwnProminence = 30;

// One that is less than this above what is right beside it, and that not mere floor, is a ripple.
constexpr double kRippleHeight = 15;
constexpr double kAboveFloor = 3;

// A hump grows if a wider one holds this much more power.
constexpr double kLeastGrowth = 0.005;
constexpr Index kMostGrowth = 4;  // in width
constexpr double kDominantShare = 0.9;

// One line that moves has a flatter envelope than any part of its spectrum. Several lines beat.
constexpr double kFlatter = 0.9;

class Finder {
 public:
  explicit Finder(const Landscape& landscape)
      : land_(landscape), cells_(landscape.power), count_(landscape.span.size()) {}

  std::vector<Hump> run() {
    std::vector<float> coarser;
    for (; count_ > 2 * (kReach + 2); size_ *= 2) {
      search_level();
      count_ /= 2;
      if (size_ == 1) coarser.resize(count_);
      for (Index i = 0; i < count_; ++i) coarser[i] = cells_[2 * i] + cells_[2 * i + 1];
      cells_ = coarser.data();
    }
    return std::move(humps_);
  }

 private:
  [[nodiscard]] float core(Index i) const { return cells_[i - 1] + cells_[i] + cells_[i + 1]; }
  [[nodiscard]] double freedom_of(double bins) const {
    return land_.freedom * std::max(1.0, bins / land_.correlation);
  }

  void search_level() {
    const double bins = 3 * static_cast<double>(size_);
    const double least = std::max(kLeastProminence, land_.surprise / freedom_of(bins));
    std::vector<std::pair<float, Index>> peaks;
    for (Index first = 0; first < count_; first += kStretch) {
      const Index start = std::max<Index>(0, std::min(first, count_ - kStretch));
      const auto bar =
          static_cast<float>(3 * least) * typical_power(cells_ + start, std::min(kStretch, count_));
      const Span cells =
          Span{first, first + kStretch - 1}.within({kReach + 1, count_ - kReach - 2});
      int high = 0;
      for (Index i = cells.first; i <= cells.last; ++i) high += core(i) >= bar ? 1 : 0;
      for (Index i = cells.first; high > 0 && i <= cells.last; ++i) {
        if (core(i) >= bar && core(i) >= core(i - 1) && core(i) > core(i + 1))
          peaks.emplace_back(core(i), i);
      }
    }
    std::make_heap(peaks.begin(), peaks.end());
    std::map<Index, Hump> found;
    for (; !peaks.empty() && static_cast<Index>(found.size()) < land_.most; peaks.pop_back()) {
      std::pop_heap(peaks.begin(), peaks.end());
      const Index i = peaks.back().second;
      const auto neighbour = found.lower_bound(i - 2 * kReach);
      if (neighbour != found.end() && neighbour->first <= i + 2 * kReach) continue;
      if (const std::optional<Hump> hump = examine(i)) found.emplace(i, *hump);
    }

    next_.clear();
    passed_ = 0;
    for (const auto& entry : found) merge(entry.second);
    next_.insert(next_.end(), humps_.begin() + passed_, humps_.end());
    humps_.swap(next_);
  }

  [[nodiscard]] double flank(Span cells, double freedom) const {
    return median_of(cells_ + cells.first, cells.size()) * mean_over_median(freedom);
  }

  /// A cell's freedom, from how cells differ. Noise that lasts a short time has far less.
  double measured_freedom(Index i) {
    const Span cells = Span::around(i, 3 * kShortestFlank).within({0, count_ - 3});
    values_.clear();
    for (Index j = cells.first; j <= cells.last; ++j) {
      if (std::abs(j + 1 - i) > kReach + 1)
        values_.push_back(std::max(cells_[j] / cells_[j + 2], cells_[j + 2] / cells_[j]));
    }
    // The log of the ratio has a median size of 0.67 sqrt(2 / freedom), and 1.1 at a freedom of 1.
    return std::max(1.0, 0.9 / square(std::log(std::max(median_of(values_), 1.001))));
  }

  std::optional<Hump> examine(Index i) {
    const Index reach = kReach + std::max(kShortestFlank, kFlankBins / size_);
    const Span all{land_.starts_at_zero ? ceil_div(2, size_) : 0, count_ - 1};
    const Span left = all.within({i - reach, i - kReach - 1});
    const Span right = all.within({i + kReach + 1, i + reach});
    if (std::min(left.size(), right.size()) < 2) return std::nullopt;

    const auto size = static_cast<double>(size_);
    const double freedom = freedom_of(size);
    const double left_floor = flank(left, freedom);
    if (core(i) < 3 * kLeastProminence * left_floor) return std::nullopt;
    const double right_floor = flank(right, freedom);
    const double floor = std::max(left_floor, right_floor);
    Hump hump;
    hump.span = {land_.span.first + (i - kReach) * size_,
                 land_.span.first + (i + kReach + 1) * size_ - 1};
    hump.centre = (hump.span.first + hump.span.last) / 2;
    hump.prominence = core(i) / 3 / floor;
    const double relative_width =
        std::max(0.0, 3 * size - 6) / std::max(size, std::abs(static_cast<double>(hump.centre)));
    if (hump.prominence < kLeastProminence + kProminencePerWidth * relative_width)
      return std::nullopt;

    const auto cells = static_cast<double>(2 * std::min(left.size(), right.size()));
    double own = freedom_of(3 * size);
    double reference = kMedianEfficiency * freedom_of(cells * size);
    if (const double measured = size_ > 2 ? measured_freedom(i) : freedom; measured < freedom / 2) {
      own = measured;
      reference = kMedianEfficiency * measured * std::min(cells, 12.0);
    }
    const double tallest = *std::max_element(cells_ + i - 1, cells_ + i + 2);
    const double alone = size_ == 1 ? surprise(tallest / floor, freedom, reference) : 0;
    if (std::max(alone, surprise(hump.prominence, own, reference)) < land_.surprise)
      return std::nullopt;

    const auto mean_of = [&](Span near) {
      return std::accumulate(cells_ + near.first, cells_ + near.last + 1, 0.0) /
             static_cast<double>(near.size());
    };
    hump.height = core(i) / 3 / size;
    hump.beside = std::max(mean_of(left.within(Span::around(i, kBeside))),
                           mean_of(right.within(Span::around(i, kBeside)))) /
                  size;
    hump.floor = (left_floor + right_floor) / 2 / size;
    hump.power = core(i) + cells_[i - kReach] + cells_[i + kReach] -
                 hump.floor * static_cast<double>(hump.span.size());
    return hump;
  }

  /// Settles a hump against the narrower ones in it.
  void merge(Hump wide) {
    const auto known = static_cast<Index>(humps_.size());
    while (passed_ < known && humps_[passed_].centre < wide.span.first)
      next_.push_back(humps_[passed_++]);
    std::vector<Hump> parts;
    while (passed_ < known && humps_[passed_].centre <= wide.span.last)
      parts.push_back(humps_[passed_++]);
    const auto is_ripple = [&](const Hump& part) {
      return part.beside > kAboveFloor * wide.floor && part.height < kRippleHeight * part.beside;
    };
    const std::vector<Hump> all_parts = parts;
    parts.erase(std::remove_if(parts.begin(), parts.end(), is_ripple), parts.end());
    if (parts.empty()) {
      next_.push_back(wide);
      return;
    }
    Hump top = *std::max_element(parts.begin(), parts.end(),
                                 [](const Hump& a, const Hump& b) { return a.power < b.power; });
    double claimed = 0;
    for (const Hump& part : parts) claimed += part.power;
    const bool is_dominant = top.power >= kDominantShare * claimed;
    if (!is_dominant && land_.kurtosis &&
        land_.kurtosis(wide.span) < kFlatter * land_.kurtosis(top.span)) {
      next_.push_back(wide);
      return;
    }

    const auto bins = static_cast<double>(wide.span.size());
    const double unclaimed = wide.power - claimed;
    const double doubt = 5 * wide.floor * bins / std::sqrt(freedom_of(bins));
    const bool is_next = wide.span.size() <= kMostGrowth * top.span.size();
    const bool grows =
        is_dominant && (top.prominence < kOwnProminence || (is_next && unclaimed < top.power));
    if (unclaimed < std::max(kLeastGrowth * top.power, doubt) || (!grows && unclaimed < claimed)) {
      next_.insert(next_.end(), all_parts.begin(), all_parts.end());
      return;
    }
    wide.power = unclaimed;
    const auto first = static_cast<Index>(next_.size());
    for (const Hump& part : parts) {
      const bool is_top = part.centre == top.centre;
      if ((is_top && grows) || (part.prominence < kOwnProminence && part.power < unclaimed)) {
        wide.power += part.power;
      } else {
        next_.push_back(part);
      }
    }
    if (grows && unclaimed < top.power) {
      wide.centre = top.centre;
      wide.height = top.height;
      wide.prominence = std::max(wide.prominence, top.prominence);
    }
    next_.insert(std::find_if(next_.begin() + first, next_.end(),
                              [&](const Hump& part) { return part.centre > wide.centre; }),
                 wide);
  }

  const Landscape& land_;
  const float* cells_;
  Index count_;
  Index size_ = 1;  // bins in a cell
  std::vector<Hump> humps_;
  std::vector<Hump> next_;  // those of this level so far, and the first `passed_` of `humps_`
  Index passed_ = 0;
  std::vector<float> values_;
};

}  // namespace

std::vector<Hump> find_humps(const Landscape& landscape) { return Finder(landscape).run(); }

Spread spread_of(const float* power, Index first, const Hump& hump) {
  const float* values = power + (hump.span.first - first);
  double total = 0;
  for (Index i = 0; i < hump.span.size(); ++i) total += values[i] - hump.floor;
  Spread spread;
  if (!(total > 0)) return spread;

  // The centroid leaves out the far tails, which noise and neighbours would sway.
  constexpr double kShares[] = {0.02, 0.16, 0.5, 0.84, 0.98};
  double places[5] = {};
  int reached = 0;
  double sum = 0;
  double moment = 0;
  double weight = 0;
  for (Index i = 0; i < hump.span.size() && reached < 5; ++i) {
    const double excess = values[i] - hump.floor;
    const auto place = static_cast<double>(hump.span.first + i - hump.centre);
    for (; reached < 5 && sum + excess >= kShares[reached] * total; ++reached)
      places[reached] = place - 0.5 + (kShares[reached] * total - sum) / excess;
    sum += excess;
    moment += reached > 0 ? place * excess : 0;
    weight += reached > 0 ? excess : 0;
  }
  return {std::clamp(moment / weight, places[0], places[4]), places[2],
          (places[3] - places[1]) / 2};
}

}  // namespace dsft

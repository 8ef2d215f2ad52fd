#include "dsft/pass/ridges.hpp"

#include <cmath>
#include <optional>

#include "dsft/core/sorting.hpp"
#include "dsft/pass/frame_peaks.hpp"

namespace dsft {
namespace {

// A line's course is judged from this many of its last points.
constexpr std::size_t kMemory = 8;

// A line that is missed in more frames than this has paused.
constexpr Index kLongestLapse = 3;

// What follows a pause is the same line only with this share of its mean power.
constexpr double kWeakestReturn = 0.01;

constexpr auto kLobeWidth = static_cast<double>(kLobe);

template <class Item>
std::vector<Item> last_of(const std::vector<Item>& items, std::size_t most) {
  return {items.end() - static_cast<Index>(std::min(most, items.size())), items.end()};
}

/// Where a course ends and its slope, or 0 if noise explains that, as when it fades.
std::pair<double, double> trend_of(const Ridge& whole) {
  const Ridge course = last_of(whole, 4 * kMemory);
  std::vector<double> errors;
  for (const RidgePoint& point : course) errors.push_back(point.frequency_error);
  const double usual = median_of(errors);
  const auto sum_of = [&](const auto& term) {
    double sum = 0;
    for (const RidgePoint& point : course) {
      sum += term(static_cast<double>(point.frame - course.back().frame), point.frequency) /
             square(point.frequency_error / usual + 1);
    }
    return sum;
  };
  const double weight = sum_of([](double, double) { return 1.0; });
  const double middle = sum_of([](double t, double) { return t; }) / weight;
  const double mean = sum_of([](double, double f) { return f; }) / weight;
  if (course.size() <= 3) return {mean, 0};
  const double spread = sum_of([&](double t, double) { return square(t - middle); });
  const double slope =
      sum_of([&](double t, double f) { return (t - middle) * (f - mean); }) / spread;
  const double left =
      sum_of([&](double t, double f) { return square(f - mean - slope * (t - middle)); });
  if (square(slope) * spread * static_cast<double>(course.size() - 2) > square(kSolid) * left)
    return {mean - slope * middle, slope};
  return {mean, 0};
}

class Follower {
 public:
  explicit Follower(const Spectrogram& picture)
      : picture_(picture), peaks_(picture), is_taken_(picture.frames * picture.channels) {}

  [[nodiscard]] const std::vector<double>& floors() const { return peaks_.floors(); }

  std::vector<Ridge> strongest(std::size_t count) {
    std::vector<std::pair<Index, Index>> tops;
    for (Index frame = 0; frame < picture_.frames; ++frame) {
      for (const Index peak : peaks_near(frame, 0, HUGE_VAL, true)) {
        if (std::abs(peak - picture_.zero) > 1) tops.emplace_back(frame, peak);
      }
    }
    sort_by(tops, [&](const auto& top) { return -peaks_.row(top.first)[top.second]; });
    std::vector<std::pair<double, Ridge>> found;
    // The tallest peak need not be on the strongest line, so some more are tried.
    std::size_t tries = 3 * count + 8;
    for (const auto& [frame, peak] : tops) {
      if (is_taken(frame, peak)) continue;
      const double height = peaks_.row(frame)[peak];
      const double most = 2 * height * static_cast<double>(picture_.frames);
      if (tries-- == 0 || (found.size() >= count && most < found[count - 1].first)) break;
      Ridge ridge = follow(frame, peak);
      const auto has = [&](Index at) {
        return std::any_of(ridge.begin(), ridge.end(),
                           [&](const RidgePoint& point) { return point.frame == at; });
      };
      if (!has(frame) ||
          (!has(frame - 1) && !has(frame + 1) && height < 2 * peaks_.solid(frame, peak))) {
        take({peaks_.measure(frame, peak)});
        continue;
      }
      const double power = take(ridge);
      found.emplace_back(power, std::move(ridge));
      sort_by(found, [](const auto& each) { return -each.first; });
    }
    std::vector<Ridge> ridges;
    for (std::size_t i = 0; i < std::min(count, found.size()); ++i)
      ridges.push_back(std::move(found[i].second));
    return ridges;
  }

  Ridge first_near(const RidgeStart& start) {
    lane_ = {std::max(start.low, picture_.low), std::min(start.high, picture_.high)};
    for (Index frame = 0; frame < picture_.frames; ++frame) {
      std::vector<Index> peaks = peaks_near(frame, start.channel, start.tolerance, true);
      if (peaks.empty()) continue;
      sort_by(peaks, [&](Index peak) {
        const double distance = static_cast<double>(peak) - start.channel;
        return std::pair(is_taken(frame, peak),
                         -peaks_.row(frame)[peak] / square(square(kLobeWidth) + square(distance)));
      });
      Ridge ridge = follow(frame, peaks[0]);
      take(ridge);
      return ridge;
    }
    return {};
  }

 private:
  [[nodiscard]] bool holds(Index frame) const { return 0 <= frame && frame < picture_.frames; }

  [[nodiscard]] bool is_taken(Index frame, Index channel) const {
    return is_taken_[frame * picture_.channels + channel];
  }

  [[nodiscard]] bool is_taken(const RidgePoint& point) const {
    return is_taken(point.frame, std::lrint(point.frequency));
  }

  /// Returns its power in the channels that were not taken before.
  double take(const Ridge& ridge) {
    double gained = 0;
    for (const RidgePoint& point : ridge) {
      gained += is_taken(point) ? 0 : point.power;
      const auto row = is_taken_.begin() + point.frame * picture_.channels;
      std::fill(row + point.low, row + point.high + 1, true);
    }
    return gained;
  }

  [[nodiscard]] std::vector<Index> peaks_near(Index frame, double place, double reach,
                                              bool is_solid) const {
    if (!holds(frame)) return {};
    return peaks_.between(frame, std::max(place - reach, lane_.first),
                          std::min(place + reach, lane_.second), is_solid);
  }

  /// The least at which like peaks lie in line in the frames beside this one.
  [[nodiscard]] double first_slope(const RidgePoint& point) const {
    const double reach = std::max(4 * kLobeWidth, static_cast<double>(picture_.channels) / 32);
    const double* own = peaks_.row(point.frame);
    const double height = *std::max_element(own + point.low, own + point.high + 1);
    std::vector<std::vector<double>> slopes;
    for (const Index way : {1, -1, 2, -2}) {
      const Index frame = point.frame + way;
      if (!holds(frame) || slopes.size() == 2) continue;
      slopes.emplace_back();
      for (const Index peak : peaks_near(frame, point.frequency, reach, false)) {
        if (peaks_.row(frame)[peak] > height / 10)
          slopes.back().push_back((peaks_.measure(frame, peak).frequency - point.frequency) /
                                  static_cast<double>(way));
      }
    }
    slopes.resize(2);
    std::pair<double, double> best{HUGE_VAL, 0};
    for (const double a : slopes[0]) {
      for (const double b : slopes[1]) {
        if (std::abs(a - b) < 2 + std::abs(a) / 4)
          best = std::min(best, {std::abs(a - b) + std::abs(a + b) / 20, (a + b) / 2});
      }
    }
    return best.second;
  }

  [[nodiscard]] std::optional<RidgePoint> next_point(Index frame, const RidgePoint& last,
                                                     double slope) const {
    const auto ahead = static_cast<double>(frame - last.frame);
    const double expected = last.frequency + slope * ahead;
    // A line that is hidden in another comes out of it on either side.
    const double gate = 1 + static_cast<double>(last.high - last.low) / 2 +
                        std::abs(ahead) * (0.15 + std::abs(slope) / 3) +
                        (is_taken(last) ? 2 * kLobeWidth : 0);
    std::optional<RidgePoint> best;
    double least = HUGE_VAL;
    for (const Index peak : peaks_near(frame, expected, gate, std::abs(ahead) > 2)) {
      const RidgePoint point = peaks_.measure(frame, peak);
      const double cost = square((point.frequency - expected) / gate) +
                          square(std::log(point.power / last.power)) / 16 +
                          (is_taken(frame, peak) ? 1 : 0);
      if (cost < least) best = point;
      least = std::min(least, cost);
    }
    return best;
  }

  /// A line that is nobody's and lasts. Off the course it must also have just begun.
  [[nodiscard]] std::optional<RidgePoint> point_after_pause(Index frame, Index way, double expected,
                                                            double gate) const {
    std::vector<Index> peaks = peaks_near(frame, expected, gate, true);
    const auto miss = [&](Index peak) { return std::abs(static_cast<double>(peak) - expected); };
    sort_by(peaks, miss);
    for (const Index peak : peaks) {
      const auto is_on = [&](Index at, double reach) {
        return !peaks_near(at, static_cast<double>(peak), reach, true).empty();
      };
      if (is_on(frame + way, gate) && !is_taken(frame, peak) &&
          (miss(peak) <= kLobeWidth || !is_on(frame - 2 * way, kLobeWidth)))
        return peaks_.measure(frame, peak);
    }
    return {};
  }

  /// From the first point of the ridge.
  void extend(Ridge& ridge, Index way, double slope) const {
    Ridge course{ridge[0]};
    std::vector<double> steps(2, slope);
    std::pair<double, double> trend;
    double least = 0;
    for (Index frame = ridge[0].frame + way; holds(frame); frame += way) {
      const RidgePoint last = course.back();
      const Index gap = std::abs(frame - last.frame);
      const auto ahead = static_cast<double>(frame - last.frame);
      if (gap == kLongestLapse + 1) {
        trend = std::abs(slope) <= 1 ? trend_of(course) : std::pair(last.frequency, slope);
        least = 0;
        for (const RidgePoint& point : ridge)
          least += kWeakestReturn * point.power / static_cast<double>(ridge.size());
      }
      const std::optional<RidgePoint> point =
          gap <= kLongestLapse ? next_point(frame, last, slope)
                               : point_after_pause(frame, way, trend.first + trend.second * ahead,
                                                   kLobeWidth + std::abs(trend.second * ahead) / 3);
      if (!point || (gap > kLongestLapse && point->power <= least)) continue;
      ridge.push_back(*point);
      course.push_back(*point);
      steps.push_back((point->frequency - last.frequency) / ahead);
      // By a median, so that a hop to a sideband does not start a sweep.
      std::vector<double> recent = last_of(steps, std::abs(slope) > 1 ? 3 : kMemory);
      slope = median_of(recent);
    }
  }

  /// The line through this peak, both ways in time.
  [[nodiscard]] Ridge follow(Index frame, Index peak) const {
    Ridge ridge{peaks_.measure(frame, peak)};
    const double slope = first_slope(ridge[0]);
    for (const Index way : {1, -1}) extend(ridge, way, slope);
    const auto is_outside = [&](const RidgePoint& point) {
      const double doubt = kFaint * point.frequency_error;
      return point.frequency < picture_.low - doubt || point.frequency > picture_.high + doubt;
    };
    ridge.erase(std::remove_if(ridge.begin(), ridge.end(), is_outside), ridge.end());
    return ridge;
  }

  const Spectrogram& picture_;
  FramePeaks peaks_;
  std::vector<bool> is_taken_;
  std::pair<double, double> lane_{picture_.low, picture_.high};
};

}  // namespace

Ridges find_ridges(const Spectrogram& picture, Index count, const std::vector<RidgeStart>& starts) {
  Follower follower(picture);
  std::vector<Ridge> lines;
  if (starts.empty() && count > 0) lines = follower.strongest(count);
  for (const RidgeStart& start : starts) lines.push_back(follower.first_near(start));
  return {std::move(lines), follower.floors()};
}

}  // namespace dsft

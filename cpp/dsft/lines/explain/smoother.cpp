#include "dsft/lines/explain/smoother.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "dsft/core/modular.hpp"

namespace dsft::lines {
namespace {

// So many walks are tried at once, for the vector units.
constexpr int kLanes = 6;

// Of an angle about which nothing is known.
constexpr double kAngleVariance = kPi * kPi / 3;

struct Summary {
  double variance = kAngleVariance;  // of the values
  double weight = 0;                 // their mean weight
  double count = 0;                  // of those that have one
  double score = 0;                  // that no walk changes

  explicit Summary(const Series& series) {
    double squares = 0;
    double product = 1;
    for (std::size_t j = 0; j < series.values.size(); ++j) {
      squares += square(series.values[j]);
      weight += series.weights[j];
      if (series.weights[j] == 0) continue;
      count += 1;
      product *= series.weights[j];
      if (product > 1e100 || product < 1e-100) score -= std::log(std::exchange(product, 1)) / 2;
    }
    const auto size = static_cast<double>(series.values.size());
    if (!series.is_angle) variance = squares / size + 1e-300;
    weight = weight / size + 1e-300;
    score += (count * std::log(2 * kPi) - std::log(product)) / 2;
  }
};

template <int lanes>
struct Filter {
  using Lanes = std::array<double, lanes>;
  Lanes level_walk{}, slope_walk{};
  Lanes level{}, slope{};
  Lanes level_variance{}, covariance{}, slope_variance{};
  Lanes error{}, weight{};   // of the last prediction
  Lanes misfit{}, spread{};  // the sum of the squared errors; the product of their variances

  Filter(const Summary& summary, const std::array<Walk, lanes>& walks) {
    for (int i = 0; i < lanes; ++i) {
      level_walk[i] = walks[i].level;
      slope_walk[i] = walks[i].slope;
      level_variance[i] = summary.variance;
      slope_variance[i] = summary.variance / 8;
      spread[i] = 1;
    }
  }

  /// Takes in a value, and predicts the next. `circle` is 0 but for angles.
  void step(double value, double precision, double circle) {
    const double per_circle = circle > 0 ? 1 / circle : 0;
    const double widest = circle > 0 ? 1 + precision * kAngleVariance : HUGE_VAL;
    for (int i = 0; i < lanes; ++i) {
      const double ratio = 1 + precision * level_variance[i];
      const double kept = 1 / ratio;
      const double miss = value - level[i];
      error[i] = miss - circle * nearest(miss * per_circle);
      weight[i] = precision * kept;
      const double pull = error[i] * weight[i];
      misfit[i] += error[i] * pull;
      spread[i] *= ratio < widest ? ratio : widest;
      slope[i] += covariance[i] * pull;
      level[i] += level_variance[i] * pull + slope[i];
      slope_variance[i] = std::abs(slope_variance[i] - square(covariance[i]) * weight[i]);
      level_variance[i] =
          (level_variance[i] + 2 * covariance[i]) * kept + slope_variance[i] + level_walk[i];
      covariance[i] = covariance[i] * kept + slope_variance[i];
      slope_variance[i] += slope_walk[i];
    }
  }
};

Prediction best_of(const Series& series, const Summary& summary,
                   const std::array<Walk, kLanes>& walks) {
  Filter<kLanes> filter(summary, walks);
  std::array<int, kLanes> powers{};
  for (std::size_t j = 0; j < series.values.size(); ++j) {
    filter.step(series.values[j], series.weights[j], series.is_angle ? 2 * kPi : 0);
    for (int i = 0, power = 0; i < kLanes && j % 16 == 15; powers[i++] += power)
      filter.spread[i] = std::frexp(filter.spread[i], &power);
  }
  Prediction best{walks[0], HUGE_VAL};
  for (int i = 0; i < kLanes; ++i) {
    const double scale = series.is_angle ? 1 : std::max(1.0, filter.misfit[i] / summary.count);
    const double score =
        summary.score + (std::log(filter.spread[i]) + powers[i] * std::log(2.0) +
                         summary.count * std::log(scale) + filter.misfit[i] / scale) /
                            2;
    if (score < best.score) best = {walks[i], score, scale};
  }
  return best;
}

}  // namespace

Prediction best_prediction(const Series& series) {
  const Summary summary(series);
  const auto steps = static_cast<double>(series.values.size());
  // From a walk that is lost in the noise over the whole series to one that forgets in a step.
  const double fastest = series.is_angle ? 1 : 16 / summary.weight;
  const auto stride_of = [&](double span) {
    return std::pow(std::max(2.0, fastest * summary.weight * span), 1.0 / (kLanes - 1));
  };
  const auto tried = [&](Walk walk, double stride) {
    std::array<Walk, kLanes> walks;
    for (Walk& each : walks) each = std::exchange(walk, {walk.level / stride, walk.slope / stride});
    return best_of(series, summary, walks);
  };
  const double level_stride = stride_of(square(steps));
  const double slope_stride = stride_of(square(square(steps)));
  const Prediction of_level = tried({fastest, 0}, level_stride);
  const Prediction of_slope = tried({0, fastest}, slope_stride);
  const Prediction& rough = of_level.score < of_slope.score ? of_level : of_slope;
  const double stride = std::pow(rough.walk.slope > 0 ? slope_stride : level_stride, 1.5 / kLanes);
  const double above = std::pow(stride, (kLanes - 1) / 2.0);
  const Prediction fine = tried({rough.walk.level * above, rough.walk.slope * above}, stride);
  return fine.score < rough.score ? fine : rough;
}

/// The way back is that of Bryson and Frazier, which inverts nothing.
Smooth smoothed(const Series& series, Walk walk) {
  struct Step {
    double variance, covariance, weight, error;
  };
  const Summary summary(series);
  Filter<1> filter(summary, {walk});
  Smooth smooth{std::vector<double>(series.values.size())};
  std::vector<Step> steps(series.values.size());
  double shared = 1e-300;
  for (std::size_t j = 0; j < steps.size(); ++j) {
    smooth.values[j] = filter.level[0];
    steps[j] = {filter.level_variance[0], filter.covariance[0], 0, 0};
    filter.step(series.values[j], series.weights[j], series.is_angle ? 2 * kPi : 0);
    steps[j].weight = filter.weight[0];
    steps[j].error = filter.error[0];
    smooth.gain += series.weights[j] * steps[j].variance * steps[j].weight;
    shared += series.weights[j];
  }
  smooth.gain /= shared;
  smooth.last_variance = steps.back().variance;
  double level = 0;
  double slope = 0;
  for (std::size_t j = steps.size(); j-- > 0;) {
    const Step& step = steps[j];
    level += step.weight * (step.error - step.variance * level - step.covariance * slope);
    smooth.values[j] += step.variance * level + step.covariance * slope;
    slope += level;
  }
  return smooth;
}

}  // namespace dsft::lines

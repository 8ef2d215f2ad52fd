#include "dsft/lines/explain/carrier.hpp"

#include <numeric>

#include "dsft/dft/dft.hpp"
#include "dsft/lines/explain/smoother.hpp"
#include "dsft/lines/line.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// A strip's samples are no truer than this share of their power.
constexpr double kRinging = 1e-7;

// Nor is the phase at an end truer than this, in radians: the line's far tails are not in the
// strip.
constexpr double kBentEnd = 0.02;

/// The phase at each sample and at the end, against the strip's centre.
using Guide = std::vector<double>;

struct Followed {
  double score = HUGE_VAL;
  double noise = 0;      // the variance of a size
  double end_noise = 0;  // and of a phase times its size, at an end
  Course course;         // against the strip's centre
};

/// The size predicts itself, and says how much each sample knows of the phase.
Followed follow(const Values& samples, double noise) {
  const auto count = static_cast<Index>(samples.size());
  noise = std::max(noise, kRinging * energy_of(samples) / static_cast<double>(count));
  Series size{std::vector<double>(count + 1), std::vector<double>(count + 1)};
  for (Index j = 1; j < count; ++j) {
    size.values[j] = std::sqrt(power_of(samples[j]));
    size.weights[j] = 2 / noise;
  }
  const Prediction of_size = best_prediction(size);
  const std::vector<double> sizes = smoothed(size, of_size.walk).values;
  noise *= of_size.scale;

  Series phase{std::vector<double>(count + 1), std::vector<double>(count + 1), true};
  double score = score_of_noise(1, noise) + of_size.score;
  double area = 1;  // of a step in size and phase
  for (Index j = 1; j < count; ++j) {
    area *= std::max(size.values[j], 1e-30);
    if (j % 8 == 0) score += std::log(std::exchange(area, 1));
    if (square(sizes[j]) > 2 * noise) {
      phase.values[j] = std::arg(samples[j]);
      phase.weights[j] = 2 * size.values[j] * std::sqrt(square(sizes[j]) - noise / 2) / noise;
    }
    if (phase.weights[j] == 0) score += std::log(2 * kPi);
  }
  const Prediction of_phase = best_prediction(phase);
  Smooth phases = smoothed(phase, of_phase.walk);

  for (Index j = 0; j < count; ++j) {
    const double turns = (phases.values[j + 1] - phases.values[j]) / (2 * kPi);
    phases.values[j + 1] -= 2 * kPi * nearest(turns);
  }

  // Along and across that phase, the samples have no bias, and may change their sign.
  Series across = size;
  for (Index j = 1; j < count; ++j) {
    const Complex turned = times(samples[j], std::polar(1.0, -phases.values[j]));
    size.values[j] = turned.real();
    across.values[j] = turned.imag();
  }
  const Smooth real = smoothed(size, of_size.walk);
  const Smooth imag = smoothed(across, of_size.walk);
  const double unit = std::sqrt(static_cast<double>(count));
  // The ends ring, as much across the phase as along it, and the last step is only predicted.
  double end_noise = noise / 2 * std::max(phases.gain, real.gain);
  end_noise += std::min(1.0, phases.last_variance) * square(real.values[count - 1]);
  for (const Index j : {Index{1}, count - 2}) {
    end_noise += square(size.values[j] - size.values[j + 1]) / 2 * phases.gain;
    end_noise += square(kBentEnd * real.values[j]) / 2;
  }
  Followed followed{score + std::log(area) + of_phase.score,
                    noise / 2 * real.gain * square(unit),
                    end_noise * square(unit),
                    {0, 1 / square(unit), std::move(phases.values), {}}};
  for (Index j = 0; j <= count; ++j)
    followed.course.sizes.emplace_back(unit * real.values[j], unit * imag.values[j]);
  return followed;
}

/// Turned against a guide, a line is narrow, so that most of the noise can be left out.
Followed follow_along(Context& context, Values samples, double noise, const Guide& guide) {
  const auto count = static_cast<Index>(samples.size());
  for (Index j = 0; j < count; ++j)
    samples[j] =
        times(samples[j], std::polar(1 / std::sqrt(static_cast<double>(count)), -guide[j]));
  const Values bins = transform_vector(context, samples);
  const auto energy_within = [&](Index size) {
    return energy_of(bins.data(), size / 2) + energy_of(&bins[count - size / 2], size / 2);
  };
  const auto score_beyond = [&](Index size) {
    const auto others = static_cast<double>(count - size);
    return size == count
               ? 0
               : score_of_noise(others, (energy_of(bins) - energy_within(size)) / others + 1e-300);
  };
  Index size = count;
  const auto is_quiet = [&](Index inner) {
    const auto looks = static_cast<double>(size - inner);
    const double ratio = (energy_within(size) - energy_within(inner)) / looks / noise;
    return significance(ratio, looks, looks) < kSigmas;
  };
  while (size % 8 == 0 && size >= 32 && is_quiet(size / 4)) size /= 2;
  if (size == count && count >= kValuesToSeek) return {};  // the guide is not this line's
  Values kept(bins.end() - size / 2, bins.end());
  kept.insert(kept.end(), bins.begin(), bins.begin() + size / 2);
  Followed followed = follow(Strip(context, {0, size / 2 * 2 - 1}, kept, noise).samples, noise);
  followed.score += score_beyond(size);
  Course course{0, 1 / static_cast<double>(count), guide, {}};
  for (Index j = 0; j <= count; ++j) {
    course.phases[j] += followed.course.phase_at(static_cast<double>(j) * course.step);
    course.sizes.push_back(followed.course.size_at(static_cast<double>(j) * course.step));
  }
  followed.course = std::move(course);
  return followed;
}

/// From the tallest bin of each block. One that sweeps the strip stays a block in each bin.
Followed follow_ridge(Context& context, const Values& samples, double noise) {
  const auto count = static_cast<Index>(samples.size());
  const Index block = smooth_count(static_cast<Index>(std::sqrt(2 * static_cast<double>(count))));
  const auto size = static_cast<double>(block);
  std::vector<double> slopes;
  double heights = 0;
  for (Index first = 0; first + block <= count; first += block) {
    Values bins(&samples[first], &samples[first] + block);
    bins.resize(2 * block);
    bins = transform_vector(context, bins);
    const auto is_lower = [](Complex a, Complex b) { return power_of(a) < power_of(b); };
    const Index tallest = std::max_element(bins.begin(), bins.end(), is_lower) - bins.begin();
    slopes.push_back(kPi * static_cast<double>(mod(tallest + block, 2 * block) - block) / size);
    heights += 2 * size * power_of(bins[tallest]) / (energy_of(bins) + 1e-300);
  }
  // Noise alone has a tallest bin of about the log of their number.
  if (heights < static_cast<double>(slopes.size()) * 2 * std::log(size)) return {};
  const auto blocks = static_cast<Index>(slopes.size());
  Course ridge{0.5 * static_cast<double>(block), static_cast<double>(block), slopes, {}};
  for (Index i = 1; i + 1 < blocks; ++i) {
    const auto [low, high] = std::minmax(slopes[i - 1], slopes[i + 1]);
    ridge.phases[i] = std::clamp(slopes[i], low, high);
  }
  Guide guide(count + 1);
  for (Index j = 0; j < count; ++j)
    guide[j + 1] = guide[j] + ridge.phase_at(static_cast<double>(j) + 0.5);
  Followed followed = follow_along(context, samples, noise, guide);
  followed.score += static_cast<double>(blocks) * std::log(static_cast<double>(block));
  return followed;
}

/// Its frequency is the mean slope of its phase while it is on, however loud. If it fades, its
/// phase may slip there, and only the middle half of the slopes count.
Carrier carrier_of(Followed followed, Index centre) {
  Course& course = followed.course;
  const auto steps = static_cast<Index>(course.phases.size()) - 1;
  const double power = energy_of(course.sizes) / static_cast<double>(steps + 1);
  const double faint = std::clamp(square(kSigmas) * followed.noise, kSkirtShare * power, power / 2);
  std::vector<double> slopes;
  double ends = 0;  // one over its power, wherever it comes or goes
  bool was_on = false;
  for (Index j = 0; j <= steps; ++j) {
    const Complex product = j < steps ? times(course.sizes[j + 1], std::conj(course.sizes[j])) : 0;
    const bool is_on = product.real() > faint;
    if (is_on)
      slopes.push_back(course.phases[j + 1] - course.phases[j] + product.imag() / product.real());
    if (is_on != std::exchange(was_on, is_on))
      ends += 1 / std::max(faint, power_of(course.sizes[j]));
  }
  if (slopes.empty()) slopes.push_back(0);
  const auto count = static_cast<double>(slopes.size());
  const bool fades = static_cast<Index>(slopes.size()) < steps;
  const auto first = slopes.begin() + (fades ? static_cast<Index>(slopes.size() / 4) : 0);
  const auto last = slopes.end() - (first - slopes.begin());
  if (fades) {
    std::nth_element(slopes.begin(), first, slopes.end());
    std::nth_element(first, last - 1, slopes.end());
  }
  const double turn = std::accumulate(first, last, 0.0) / static_cast<double>(last - first);
  double variance = 0;
  for (auto slope = first; slope < last; ++slope)
    variance += square(*slope - turn) / static_cast<double>(last - first);
  const double to_bins = static_cast<double>(steps) / (2 * kPi);
  course.turn(-turn * to_bins);
  const double width = to_bins * std::sqrt(variance);
  // Which slopes are left out is then a matter of chance too.
  const double error =
      std::hypot(to_bins * std::sqrt(ends * (fades ? followed.noise : followed.end_noise)) / count,
                 fades ? kSigmas * width / std::sqrt(count) : 0);
  return {followed.score,         Frequency{centre, 0} + turn * to_bins, error,
          std::max(width, error), std::sqrt(followed.end_noise),         std::move(course)};
}

}  // namespace

Carrier fit_carrier(Context& context, const Strip& strip, double frequency, const Carrier* leader,
                    bool needs_ridge) {
  const Values& samples = strip.samples;
  const auto count = static_cast<double>(strip.size());
  const double noise = strip.noise;
  const double excess = energy_of(samples) / noise - count;
  Followed best = needs_ridge ? Followed{} : follow(samples, noise);
  const auto consider = [&](Followed other) {
    if (other.score < best.score) best = std::move(other);
  };
  // A ridge is worth its price if single samples are too noisy, and its blocks are not.
  if (strip.size() >= 128 && excess < square(kSigmas) * count &&
      excess > needed_significance(1) * std::sqrt(count))
    consider(follow_ridge(context, samples, noise));
  if (leader != nullptr && !needs_ridge && excess < kSigmas * square(kSigmas) * count) {
    Guide guide;
    for (Index j = 0; j <= strip.size(); ++j) {
      const double time = static_cast<double>(j) / count;
      guide.push_back(frequency / leader->frequency.value() * leader->course.phase_at(time) +
                      2 * kPi * (frequency - static_cast<double>(strip.centre())) * time);
    }
    consider(follow_along(context, samples, noise, guide));
  }
  return best.course.empty() ? Carrier{} : carrier_of(std::move(best), strip.centre());
}

}  // namespace dsft::lines

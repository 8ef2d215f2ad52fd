#include "dsft/lines/observe/envelope.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsft/core/types.hpp"

namespace dsft::lines {
namespace {

// Powers are averaged until the noise moves their peak by about this share.
constexpr double kPeakNoise = 0.04;

// A ring-down may miss an exponential by this share of its energy, and loses this much at least.
constexpr double kRingDownMisfit = 0.07;
constexpr double kLeastRingDown = 0.5;

// This share may come before its onset: half as much as in a bell-shaped pulse.
constexpr double kAttack = 0.125;

/// The energy of the best multiple of an exponential that loses `rate` a step.
double ring_down_energy(const std::vector<double>& sizes, double rate) {
  const double step = std::exp(-rate);
  double product = 0;
  double energy = 0;
  double shape = 1;
  for (std::size_t i = 0; i < sizes.size() && shape > 1e-3; ++i) {
    product += shape * sizes[i];
    energy += square(shape);
    shape *= step;
  }
  return square(product) / energy;
}

}  // namespace

/// The rate is found by a golden-section search over its log.
RingDown Envelope::ring_down() const {
  constexpr double kGolden = 0.381966;
  const double tallest = *std::max_element(powers.begin(), powers.end());
  const auto onset = std::find_if(powers.begin(), powers.end(),
                                  [&](double power) { return power >= 0.7 * tallest; });
  // The last steps are left out: the start of the record leaks around into them.
  const auto end = powers.end() - std::max<Index>(1, static_cast<Index>(powers.size()) / 32);
  std::vector<double> sizes;
  double energy = 0;
  double attack = 0;
  for (auto at = powers.begin(); at < end; ++at) {
    const double power = *at > 4 * noise ? *at - noise : 0;
    if (at >= onset) sizes.push_back(std::sqrt(power));
    if (at >= onset || onset - at > 2) (at < onset ? attack : energy) += power;
  }
  energy += std::max(0.0, attack - kAttack * energy);
  if (sizes.size() < 8) return {};
  double low = std::log(0.1 / static_cast<double>(sizes.size()));
  double high = 0;
  double middle = low + kGolden * (high - low);
  double best = ring_down_energy(sizes, std::exp(middle));
  while (high - low > 2e-3 && (high - low > 0.5 || best > (1 - 2 * kRingDownMisfit) * energy)) {
    const double probe = low + high - middle;
    if (const double other = ring_down_energy(sizes, std::exp(probe)); other > best) {
      (probe > middle ? low : high) = middle;
      middle = probe;
      best = other;
    } else {
      (probe > middle ? high : low) = probe;
    }
  }
  const double rate = std::exp(middle);
  const bool rings = best > (1 - kRingDownMisfit) * energy && rate < 0.5 &&
                     rate * static_cast<double>(sizes.size()) > kLeastRingDown;
  if (!rings) return {};
  // A rate that is off by two such errors would cause all of the misfit.
  const auto steps = static_cast<double>(powers.size());
  return {rate * steps, (rate * steps + 1) * std::sqrt(std::abs(1 - best / energy)),
          static_cast<double>(onset - powers.begin()) / steps};
}

Wander Envelope::wander(double cells) const {
  double sum = 1e-300;
  double squares = 0;
  double moment = 0;
  double second = 0;
  for (std::size_t i = 0; i < centres.size(); ++i) {
    const double power = powers[i] - noise;
    if (power < noise) continue;
    sum += power;
    squares += square(power);
    moment += power * centres[i];
    second += power * square(centres[i]);
  }
  const double mean = moment / sum;
  const double variance = std::max(0.0, second / sum - square(mean));
  // Noise moves a centre by beating with the line, and by its own weight.
  const double ratio = noise * sum / (squares + 1e-300);
  const double by_noise = ratio * (2 / looks + ratio * square(cells) / 12 / looks);
  // Neighbouring steps lie so close together that they count as one.
  const double places = square(sum) / (squares + 1e-300) / 2;
  if (places < 4) return {};
  return {mean, std::sqrt(variance / places),
          std::sqrt(std::max(variance - by_noise, variance / 2))};
}

double Envelope::variance() const {
  const auto steps = static_cast<Index>(powers.size());
  const auto first = powers.begin() + steps / 16;
  const auto last = powers.end() - steps / 16;
  const auto count = static_cast<double>(last - first);
  const double mean = std::accumulate(first, last, 0.0) / count;
  const double scatter = std::inner_product(first, last, first, 0.0) / count - square(mean);
  if (steps == 1 || mean <= 2 * noise) return HUGE_VAL;
  return (scatter - noise * (2 * mean - noise) / looks) / square(mean - noise);
}

double Envelope::peak() const {
  std::vector<double> means = powers;
  for (double averaged = looks;; averaged *= 2) {
    const double most = *std::max_element(means.begin(), means.end()) - noise;
    if (means.size() <= 8 || 4 * noise / averaged < square(kPeakNoise) * most) return most;
    for (std::size_t i = 0; 2 * i + 1 < means.size(); ++i)
      means[i] = (means[2 * i] + means[2 * i + 1]) / 2;
    means.resize(means.size() / 2);
  }
}

}  // namespace dsft::lines

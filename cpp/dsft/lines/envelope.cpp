#include "dsft/lines/envelope.hpp"

#include <algorithm>
#include <numeric>

#include "dsft/dft/dft.hpp"

namespace dsft {
namespace {

// Powers are averaged until the noise moves their peak by about this share.
constexpr double kPeakNoise = 0.04;

// A ring-down may miss an exponential by this share of its energy, and loses this much at least.
constexpr double kRingDownMisfit = 0.07;
constexpr double kLeastRingDown = 0.5;

struct RingDown {
  double rate = 0;  // a step
  double size = 0;
  double energy = 0;  // that it explains
};

RingDown ring_down(const std::vector<double>& sizes, double rate) {
  const double step = std::exp(-rate);
  double product = 0;
  double energy = 0;
  double shape = 1;
  for (std::size_t i = 0; i < sizes.size() && shape > 1e-4; ++i) {
    product += shape * sizes[i];
    energy += square(shape);
    shape *= step;
  }
  return {rate, product / energy, square(product) / energy};
}

/// A golden-section search over the log of the rate.
RingDown best_ring_down(const std::vector<double>& sizes) {
  constexpr double kGolden = 0.381966;
  double low = std::log(0.1 / static_cast<double>(sizes.size()));
  double high = 0;
  double middle = low + kGolden * (high - low);
  RingDown best = ring_down(sizes, std::exp(middle));
  while (high - low > 2e-3) {
    const double probe = low + high - middle;
    const RingDown other = ring_down(sizes, std::exp(probe));
    if (other.energy > best.energy) {
      (probe > middle ? low : high) = middle;
      middle = probe;
      best = other;
    } else {
      (probe > middle ? high : low) = probe;
    }
  }
  return best;
}

}  // namespace

Envelope::Envelope(Context& context, std::vector<Complex> bins, double noise) : noise_(0) {
  // The outer quarters fade, or each edge in time would ring.
  const auto count = static_cast<double>(bins.size());
  for (std::size_t i = 0; i < bins.size(); ++i) {
    const double from_edge =
        std::min(static_cast<double>(i) + 1, count - static_cast<double>(i)) / count;
    const double gain = from_edge < 0.25 ? square(std::sin(2 * kPi * from_edge)) : 1;
    bins[i] = std::conj(bins[i]) * gain;
    noise_ += noise * square(gain);
  }
  std::size_t size = 32;
  while (size < bins.size()) size *= 2;
  bins.resize(size);
  for (const Complex& value : transform_vector(context, bins)) powers_.push_back(power_of(value));
}

double Envelope::kurtosis() const {
  const double sum = std::accumulate(powers_.begin(), powers_.end(), 0.0);
  return std::inner_product(powers_.begin(), powers_.end(), powers_.begin(), 0.0) *
         static_cast<double>(powers_.size()) / square(sum);
}

double Envelope::peak_power() const {
  std::vector<double> powers = powers_;
  for (double averaged = 1;; averaged *= 2) {
    const double peak = *std::max_element(powers.begin(), powers.end()) - noise_;
    if (powers.size() <= 8 || 4 * noise_ / averaged < square(kPeakNoise) * peak) return peak;
    for (std::size_t i = 0; 2 * i < powers.size(); ++i)
      powers[i] = (powers[2 * i] + powers[2 * i + 1]) / 2;
    powers.resize(powers.size() / 2);
  }
}

void Envelope::describe(Line& line) const {
  const double peak = peak_power();
  line.peak_amplitude = std::sqrt(std::max(peak, square(line.amplitude)));

  const auto count = static_cast<Index>(powers_.size());
  const double tallest = *std::max_element(powers_.begin(), powers_.end());
  const auto onset = std::find_if(powers_.begin(), powers_.end(),
                                  [&](double power) { return power >= 0.7 * tallest; });
  // The last steps are left out: the start of the record leaks around into them.
  const Index end = count - std::max<Index>(1, count / 32);
  std::vector<double> sizes;
  double energy = 0;
  for (Index i = 0; i < end; ++i) {
    const bool has_begun = i >= onset - powers_.begin();
    const double power = powers_[i] > 4 * noise_ ? powers_[i] - noise_ : 0;
    if (has_begun) sizes.push_back(std::sqrt(power));
    if (has_begun || i + 2 < onset - powers_.begin()) energy += power;
  }
  if (sizes.size() < 8) return;
  const RingDown best = best_ring_down(sizes);
  if (best.energy > (1 - kRingDownMisfit) * energy &&
      best.rate * static_cast<double>(sizes.size()) > kLeastRingDown && best.rate < 0.5) {
    line.kind = Kind::kDecaying;
    line.decay = best.rate * static_cast<double>(count);
  }
}

}  // namespace dsft

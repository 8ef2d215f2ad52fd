#include "dsft/lines/explain/strip.hpp"

#include <numeric>

#include "dsft/dft/dft.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {

Index smooth_count(Index most) {
  Index unit = 2;
  while (8 * unit <= most) unit *= 2;
  return most / unit * unit;
}

/// The DFT of true samples would go on smoothly from its last bin to its first. Where these bins
/// jump instead, that is due to what was cut off, and would ring through all samples.
void Strip::remove_jump() {
  const Index count = std::max<Index>(1, size() / 16);
  const auto mean = [&](Index first) {
    return std::accumulate(&bins[first], &bins[first] + count, Complex()) /
           static_cast<double>(count);
  };
  const Complex low = mean(0);
  const Complex high = mean(size() - count);
  // What the bins at the ends do not share is no jump.
  const double scatter = energy_of(bins.data(), count) + energy_of(&bins[size() - count], count) -
                         static_cast<double>(count) * (power_of(low) + power_of(high));
  const double doubt = square(kSigmas) * std::max(noise, scatter / static_cast<double>(2 * count)) /
                       static_cast<double>(count);
  const auto sure = [&](Complex value) { return power_of(value) > doubt ? value : 0.0; };
  const Complex level = sure((high + low) / 2.0);
  const Complex slope = sure((high - low) / 2.0) * (2 / static_cast<double>(size()));
  for (Index i = 0; i < size(); ++i)
    bins[i] -= level + slope * (static_cast<double>(2 * i + 1 - size()) / 2);
}

Strip::Strip(Context& context, Span span_, Values bins_, double floor,
             const std::vector<Span>& others)
    : span(span_), bins(std::move(bins_)), samples(bins.size()), noise(floor) {
  remove_jump();
  for (const Span other : others) {
    const Span part = other.within(span);
    if (part.size() > 0) std::fill_n(&bins[part.first - span.first], part.size(), 0.0);
  }
  const double unit = 1 / std::sqrt(static_cast<double>(size()));
  for (Index i = 0; i < size(); ++i)
    samples[i <= size() / 2 ? size() / 2 - i : size() + size() / 2 - i] = bins[i] * unit;
  samples = transform_vector(context, samples);
  // The bins beside a short note may be its tails. No noise is louder than the silence around it.
  std::vector<float> powers(samples.size());
  std::transform(samples.begin(), samples.end(), powers.begin(), power_of);
  const double silence = rough_noise_of(powers.data(), size(), 1);
  if (2 * silence < noise) noise = silence + 1e-12 * noise;
}

}  // namespace dsft::lines

#include "dsft/lines/observe/uneven.hpp"

#include <array>
#include <cmath>

#include "dsft/core/primes.hpp"
#include "dsft/dft/dft.hpp"
#include "dsft/filter/kaiser.hpp"

namespace dsft::lines {
namespace {

// On a grid twice as fine as the frequencies need, this Kaiser kernel aliases about 1e-7.
constexpr int kTaps = 8;
constexpr double kBeta = 2.3 * kTaps;
constexpr double kTolerance = 1e-9;

// More frequencies than this, and than there are samples, are taken in parts to bound the memory.
constexpr Index kMostAtOnce = Index{1} << 20;

constexpr Index kBlock = 256;
using Block = std::array<double, kBlock>;

struct Tables final : Workspace::Part {
  Piecewise kernel{[](double taps) { return kaiser_window(kBeta, 2 * taps / kTaps); }, kTaps,
                   kTolerance};
  /// By twice the cycles that a frequency makes under the kernel.
  Piecewise inverse_gain{[](double twice) { return 1 / (kTaps * kaiser_gain(kBeta, twice / 2)); },
                         kTaps, kTolerance};
  [[nodiscard]] Index bytes() const override { return 0; }
};

/// The samples, moved down by a frequency, on a periodic grid that is 1 / step long.
std::vector<Complex> spread(Context& context, const UnevenSamples& samples, double frequency,
                            double step, Index size) {
  const PolynomialTable kernel = context.workspace.part<Tables>().kernel.table();
  std::vector<Complex> grid(size + kTaps);
  Block some{};
  Block cosines{};
  Block sines{};
  std::array<double, 2 * Index{kTaps}> weights{};
  for (Index first = 0; first < samples.count; first += kBlock) {
    const Index count = std::min(kBlock, samples.count - first);
    if (first % kSharedValues == 0) context.team.poll();
    std::copy_n(samples.times + first, count, some.data());
    context.kernels.waves_at(-frequency, 0, some.data(), round_up(count, 2 * Index{kPack}),
                             cosines.data(), sines.data());
    for (Index i = 0, j = first; i < count; ++i, ++j) {
      const Complex phasor(cosines[i], sines[i]);
      const Complex value = samples.is_real
                                ? phasor * samples.values[j]
                                : times(phasor, {samples.values[2 * j], samples.values[2 * j + 1]});
      const double place = samples.times[j] * step * static_cast<double>(size);
      const double left = nearest(place - 0.5);
      context.kernels.evaluate(kernel, 2 * (place - left) - 1, weights.data());
      Index start = static_cast<Index>(left) + 1 - kTaps / 2;
      if (start < 0 || start >= size)
        start = start < -size || start > 0 ? mod(start, size) : start + size;
      for (int tap = 0; tap < kTaps; ++tap) grid[start + tap] += value * weights[tap];
    }
  }
  for (int tap = 0; tap < kTaps; ++tap) grid[tap] += grid[size + tap];
  grid.resize(size);
  return grid;
}

}  // namespace

void uneven_dft(Context& context, const UnevenSamples& samples, Index first, double step,
                Index count, Single* out) {
  const Index part = ceil_div(count, ceil_div(count, std::max(kMostAtOnce, samples.count)));
  const Index size = 2 * Index{kTaps} * next_smooth(ceil_div(part, kTaps));
  const double twice_cycles = 2.0 * kTaps / static_cast<double>(size);
  const double unit = 1 / static_cast<double>(samples.count);
  for (Index done = 0; done < count; done += part) {
    const Index middle = done + part / 2;
    const std::vector<Complex> bins = transform_vector(
        context, spread(context, samples, static_cast<double>(first + middle) * step, step, size));
    const Piecewise& inverse_gain = context.workspace.part<Tables>().inverse_gain;
    for (Index k = 0; k <= part / 2; ++k) {
      const double factor = unit * inverse_gain.at(static_cast<double>(k) * twice_cycles);
      if (middle + k < count) out[middle + k] = Single(bins[k] * factor);
      if (k > 0 && middle - k < count) out[middle - k] = Single(bins[size - k] * factor);
    }
  }
}

}  // namespace dsft::lines

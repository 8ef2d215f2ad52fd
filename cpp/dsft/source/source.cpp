#include "dsft/source/source.hpp"

#include <algorithm>

#include "dsft/core/errors.hpp"

namespace dsft {

double rounding_of(Scalar scalar) {
  // A few units in the last place for the short floats. For the rest, 25 times the leakage of
  // the sharpest window: integers are exact, and their quantisation is part of the signal.
  if (scalar == Scalar::kFloat16) return 1e-3;
  return scalar == Scalar::kFloat32 ? 5e-7 : 1e-11;
}

void Source::read_real(const Windows& windows, double* out) {
  std::vector<Complex> samples(windows.count * windows.width);
  read(windows, samples.data());
  std::transform(samples.begin(), samples.end(), out, [](Complex z) { return z.real(); });
}

void reject_non_finite(Source& source) {
  constexpr Index kRun = 1 << 16;
  std::vector<Complex> samples;
  for (Index start = 0; start < source.length(); start += kRun) {
    const Windows run{&start, 1, std::min(kRun, source.length() - start)};
    samples.resize(run.width);
    source.read(run, samples.data());
    require_finite(run, samples.data(), source.length());
  }
  throw SignalOverflow();
}

void require_finite(const Windows& windows, const Complex* samples, Index length) {
  for (Index i = 0; i < windows.count * windows.width; ++i) {
    if (!is_finite(samples[i])) {
      throw NonFiniteSample((windows.starts[i / windows.width] + i % windows.width) % length,
                            samples[i]);
    }
  }
}

void reject_non_finite(const Windows& windows, const Complex* samples, Index length) {
  require_finite(windows, samples, length);
  throw SignalOverflow();
}

}  // namespace dsft

#include "dsft/dft/column_dft.hpp"

#include <algorithm>

#include "dsft/core/primes.hpp"

namespace dsft {

std::vector<Complex> chirp(const Kernels& kernels, Index n) {
  constexpr Index kRun = 256;
  std::vector<Complex> values(round_up(n + 1, kRun));
  const Ratio step = Ratio::of(-1, 2 * n);
  Index squared = 0;  // mod 2 n
  for (Index first = 0; first <= n / 2; first += kRun) {
    Turns turns[kRun];
    const Index count = std::min(kRun, round_up(n / 2 + 1 - first, kPack));
    for (Index i = 0; i < count; ++i) {
      turns[i] = step.times(squared);
      squared = add_mod(squared, mod(2 * (first + i) + 1, 2 * n), 2 * n);
    }
    kernels.phasors_at(turns, count, &values[first]);
  }
  for (Index j = n / 2 + 1; j < n; ++j) values[j] = n % 2 == 0 ? values[n - j] : -values[n - j];
  values.resize(n);
  return values;
}

ColumnDft::ColumnDft(const Kernels& kernels, Index length)
    : kernels_(kernels),
      length_(length),
      smooth_(kernels, is_smooth(length) ? length : next_smooth(2 * length - 1)) {
  const Index size = room();
  if (size == length) return;
  chirp_ = chirp(kernels, length);
  std::vector<Complex> packs(size * kPack);
  for (Index j = 0; j < length; ++j)
    packs[j * kPack] = packs[mod(-j, size) * kPack] = std::conj(chirp_[j]);
  kernels.fft(smooth_.table(), packs.data(), kPack);
  for (Index i = 0; i < size; ++i)
    spectrum_.push_back(packs[i * kPack] / static_cast<double>(size));
  for (Index f = 0; f < length; ++f) reversed_.push_back(f == 0 ? 0 : size - f);
}

void ColumnDft::transform(Complex* strip, Index width) const {
  if (chirp_.empty()) {
    kernels_.fft(smooth_.table(), strip, width);
    return;
  }
  kernels_.scale_rows(chirp_.data(), length_, width, strip);
  std::fill(strip + length_ * width, strip + room() * width, 0.0);
  kernels_.convolve(smooth_.table(), strip, width, spectrum_.data());
  for (Index f = 1; f < length_; ++f)
    kernels_.scale_rows(&chirp_[f], 1, width, strip + reversed_[f] * width);
}

}  // namespace dsft

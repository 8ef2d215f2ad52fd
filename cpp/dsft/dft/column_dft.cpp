#include "dsft/dft/column_dft.hpp"

#include <algorithm>

#include "dsft/core/primes.hpp"
#include "dsft/dft/chirp.hpp"

namespace dsft {

ColumnDft::ColumnDft(const Kernels& kernels, Index length)
    : kernels_(kernels),
      length_(length),
      smooth_(kernels, is_smooth(length) ? length : next_smooth(2 * length - 1)) {
  const Index size = room();
  if (size == length) return;
  chirp_.resize(length);
  Chirp(kernels, length, -1).copy(0, length, chirp_.data());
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

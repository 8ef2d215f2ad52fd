#include "dsft/dft/smooth_dft.hpp"

#include <stdexcept>

namespace dsft {
namespace {

int next_radix(Index length) {
  if (length % 16 == 0 && length % 32 != 0) return 4;  // 4 x 4 beats 8 x 2
  for (const int radix : {8, 4, 2, 3, 5, 7}) {
    if (length % radix == 0) return radix;
  }
  throw std::invalid_argument("a smooth DFT's length has no prime factor above 7");
}

}  // namespace

std::vector<Complex> roots_of_unity(const Kernels& kernels, Index n) {
  std::vector<Complex> roots(round_up(n, kPack));
  kernels.phasors(Ratio::of(-1, n), 0, static_cast<Index>(roots.size()), roots.data());
  roots.resize(n);
  return roots;
}

SmoothDft::SmoothDft(const Kernels& kernels, Index length) : length_(length) {
  Buffer<Complex> roots;
  kernels.phasors(Ratio::of(-1, length), 0, round_up(length, kPack),
                  roots.reserve(round_up(length, kPack)));
  Complex* twiddle = twiddles_.reserve(length);  // the stages hold length - 1 in all
  Index* const rows = rows_.reserve(length);
  rows[0] = 0;
  for (Index left = length; left > 1;) {
    const int radix = next_radix(left);
    const Index span = left / radix;
    const Index done = length / left;
    stages_.push_back({radix, span, twiddle});
    for (Index j = 0; j < span; ++j) {
      for (Index q = 1; q < radix; ++q) *twiddle++ = roots[j * q * done];
    }
    for (Index q = 1; q < radix; ++q) {
      for (Index f = 0; f < done; ++f) rows[q * done + f] = rows[f] + q * span;
    }
    left = span;
  }
}

}  // namespace dsft

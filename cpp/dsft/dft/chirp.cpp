#include "dsft/dft/chirp.hpp"

namespace dsft {

Chirp::Chirp(const Kernels& kernels, Index length, int sign) : length_(length) {
  constexpr Index kRun = 256;
  half_.reserve(length / 2 + kPack);
  const Ratio step = Ratio::of(sign, 2 * length);
  Index squared = 0;  // mod 2 n
  for (Index first = 0; first <= length / 2; first += kRun) {
    Turns turns[kRun];
    const Index count = std::min(kRun, round_up(length / 2 + 1 - first, kPack));
    for (Index i = 0; i < count; ++i) {
      turns[i] = step.times(squared);
      squared = add_mod(squared, mod(2 * (first + i) + 1, 2 * length), 2 * length);
    }
    kernels.phasors_at(turns, count, &half_[first]);
  }
}

void Chirp::copy(Index first, Index count, Complex* out) const {
  const Index held = std::clamp<Index>(length_ / 2 + 1 - first, 0, count);
  if (held > 0) std::copy_n(&half_[first], held, out);
  const double sign = length_ % 2 == 0 ? 1 : -1;
  for (Index i = held; i < count; ++i) out[i] = half_[length_ - first - i] * sign;
}

}  // namespace dsft

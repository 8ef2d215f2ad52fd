// Complex numbers with their parts in separate vectors, so that each lane can work on a small
// problem of its own, with no shuffle and no branch.
#pragma once

#include "dsft/kernels/phasors.hpp"

namespace dsft::DSFT_VARIANT {

struct Lanes {
  Vec real;
  Vec imag;
};

DSFT_INLINE Lanes operator+(Lanes a, Lanes b) { return {a.real + b.real, a.imag + b.imag}; }
DSFT_INLINE Lanes operator-(Lanes a, Lanes b) { return {a.real - b.real, a.imag - b.imag}; }
DSFT_INLINE Lanes operator*(Lanes a, Vec b) { return {a.real * b, a.imag * b}; }
DSFT_INLINE Lanes operator*(Lanes a, Lanes b) {
  return {a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
}
DSFT_INLINE Lanes conjugate(Lanes a) { return {a.real, -a.imag}; }
DSFT_INLINE Vec powers_of(Lanes a) { return a.real * a.real + a.imag * a.imag; }

/// sum + a b, in four fused steps.
DSFT_INLINE Lanes plus_product(Lanes sum, Lanes a, Lanes b) {
  return {sum.real + a.real * b.real - a.imag * b.imag,
          sum.imag + a.real * b.imag + a.imag * b.real};
}

template <class Mask>
DSFT_INLINE bool any_of(Mask mask) {
  std::int64_t any = 0;
  for (Index lane = 0; lane < kDoubles; ++lane) any |= mask[lane];
  return any != 0;
}

/// Either root.
DSFT_INLINE Lanes root_of(Lanes z) {
  const Vec larger = roots_of((roots_of(powers_of(z)) + (z.real < 0 ? -z.real : z.real)) * 0.5);
  const Vec smaller = z.imag / (larger + larger);
  return {z.real < 0 ? smaller : larger, z.real < 0 ? larger : smaller};
}

/// Lane i from `from[i] + offset`.
DSFT_INLINE Lanes gather_lanes(const Complex* const* from, Index offset) {
  const Vec even = join([&](Index i) { return from[2 * i] + offset; });
  const Vec odd = join([&](Index i) { return from[2 * i + 1] + offset; });
  return {even_parts(even, odd), odd_parts(even, odd)};
}

/// Lane i to `to + i * step`.
DSFT_INLINE void scatter_lanes(Lanes z, Complex* to, Index step) {
  const Vec even = even_parts(z.real, z.imag);
  const Vec odd = odd_parts(z.real, z.imag);
  for (Index i = 0; i < kLanes; ++i) {
    store(to + 2 * i * step, lane_of(even, i));
    store(to + (2 * i + 1) * step, lane_of(odd, i));
  }
}

/// exp(2 pi i bins[lane] step).
DSFT_INLINE Lanes wave_at(Ratio step, const Index* bins) {
  Lanes wave{};
  wave_of_circles(circles_at(step, bins), wave.real, wave.imag);
  return wave;
}

}  // namespace dsft::DSFT_VARIANT

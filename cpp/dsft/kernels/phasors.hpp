// Complex exponentials, accurate to about 1e-15.
#pragma once

#include "dsft/kernels/simd.hpp"

namespace dsft::DSFT_VARIANT {

/// sin(2 pi t) for t in [-3/4, 3/4]: Taylor's series on a quarter of the circle.
DSFT_INLINE Vec sine_of_circles(Vec t) {
  const Vec rising = t > 0.25 ? 0.5 - t : t;
  const Vec x = (rising < -0.25 ? -0.5 - rising : rising) * (2 * kPi);
  const Vec x2 = x * x;
  const Vec x4 = x2 * x2;
  Vec plus = splat(1 / 51090942171709440000.0);
  plus = plus * x4 + 1 / 355687428096000.0;
  plus = plus * x4 + 1 / 6227020800.0;
  plus = plus * x4 + 1 / 362880.0;
  plus = plus * x4 + 1 / 120.0;
  Vec minus = splat(1 / 121645100408832000.0);
  minus = minus * x4 + 1 / 1307674368000.0;
  minus = minus * x4 + 1 / 39916800.0;
  minus = minus * x4 + 1 / 5040.0;
  minus = minus * x4 + 1 / 6.0;
  return x + x * x2 * (plus * x2 - minus);
}

/// exp(2 pi i t), where both parts of a lane hold its t in [-1/2, 1/2].
DSFT_INLINE Vec phasor_of_circles(Vec t) { return sine_of_circles(t + repeat(Pair{0.25, 0})); }

/// exp(2 pi i angle(lane)).
template <class Angle>
DSFT_INLINE Vec phasor_of_turns(const Angle& angle) {
  Bits turns;
  for (Index lane = 0; lane < kLanes; ++lane) turns[2 * lane] = angle(lane);
  for (Index lane = 0; lane < kLanes; ++lane) turns[2 * lane + 1] = turns[2 * lane];
  // The top 52 bits become the mantissa of a double in [1, 2).
  constexpr Turns kHalfCircle = Turns{1} << 63;
  constexpr Turns kHalfUlp = Turns{1} << 11;
  constexpr Turns kOne = Turns{0x3ff} << 52;
  const Bits shifted = ((turns + (kHalfCircle + kHalfUlp)) >> 12) | kOne;
  return phasor_of_circles(load(&shifted) - 1.5);
}

inline void phasors(Ratio step, Index first, Index count, Complex* out) {
  for (Index i = 0; i < count; i += kLanes) {
    store(out + i, phasor_of_turns([&](Index lane) { return step.times(first + i + lane); }));
  }
}

inline void phasors_at(const Turns* turns, Index count, Complex* out) {
  for (Index i = 0; i < count; i += kLanes)
    store(out + i, phasor_of_turns([&](Index lane) { return turns[i + lane]; }));
}

inline void phasors_of(Ratio step, const Index* bins, Index count, Complex* out) {
  for (Index i = 0; i < count; i += kLanes)
    store(out + i, phasor_of_turns([&](Index lane) { return step.times(bins[i + lane]); }));
}

}  // namespace dsft::DSFT_VARIANT

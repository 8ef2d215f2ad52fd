// Complex exponentials, accurate to about 1e-15, and their angles.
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

/// Turns as circles in [-1/2, 1/2).
DSFT_INLINE Vec circles_of(Bits turns) {
  // The top 52 bits become the mantissa of a double in [1, 2).
  constexpr Turns kHalfCircle = Turns{1} << 63;
  constexpr Turns kHalfUlp = Turns{1} << 11;
  constexpr Turns kOne = Turns{0x3ff} << 52;
  const Bits shifted = ((turns + (kHalfCircle + kHalfUlp)) >> 12) | kOne;
  return load(&shifted) - 1.5;
}

/// exp(2 pi i angle(lane)).
template <class Angle>
DSFT_INLINE Vec phasor_of_turns(const Angle& angle) {
  Bits turns;
  for (Index lane = 0; lane < kLanes; ++lane) turns[2 * lane] = angle(lane);
  for (Index lane = 0; lane < kLanes; ++lane) turns[2 * lane + 1] = turns[2 * lane];
  return phasor_of_circles(circles_of(turns));
}

/// bins[i] * step, as circles in about [-1/2, 1/2].
DSFT_INLINE Vec circles_at(Ratio step, const Index* bins) {
#if defined(__AVX2__)
  // A fused product takes the whole circles off before it rounds.
  const double high = static_cast<double>(static_cast<std::int64_t>(step.high >> 11)) * 0x1p-53;
  const double low =
      static_cast<double>(static_cast<std::int64_t>((step.high << 53 | step.low >> 11) >> 1)) *
      0x1p-116;
  const Bits shifted = load<Bits>(bins) | Turns{0x433} << 52;
  const Vec k = load(&shifted) - 0x1p52;
  const Vec whole = (k * high + 0x1.8p52) - 0x1.8p52;
#if defined(__AVX512F__)
  return k * low + _mm512_fmsub_pd(k, splat(high), whole);
#else
  return k * low + _mm256_fmsub_pd(k, splat(high), whole);
#endif
#else
  return circles_of(Bits{step.times(bins[0]), step.times(bins[1])});
#endif
}

/// Taylor's series at a quarter of the angle, doubled twice: no branch, and half the terms.
DSFT_INLINE void wave_of_circles(Vec circles, Vec& cosines, Vec& sines) {
  const Vec x = circles * (kPi / 2);
  const Vec y = x * x;
  Vec sine = y * (-1 / 1307674368000.0) + 1 / 6227020800.0;
  Vec cosine = y * (1 / 20922789888000.0) - 1 / 87178291200.0;
  constexpr double kSine[] = {-1 / 39916800.0, 1 / 362880.0, -1 / 5040.0, 1 / 120.0, -1 / 6.0, 1};
  constexpr double kCosine[] = {1 / 479001600.0, -1 / 3628800.0, 1 / 40320.0,
                                -1 / 720.0,      1 / 24.0,       -0.5};
#pragma GCC unroll 6
  for (int term = 0; term < 6; ++term) {
    sine = sine * y + kSine[term];
    cosine = cosine * y + kCosine[term];
  }
  sine *= x;
  const Vec twice = sine + sine;
  const Vec half_sine = twice * (cosine * y) + twice;
  const Vec half_cosine = 1 - twice * sine;
  sines = (half_sine + half_sine) * half_cosine;
  cosines = (half_cosine - half_sine) * (half_cosine + half_sine);
}

inline void waves_of(Ratio step, const Index* bins, Index count, double* cosines, double* sines) {
  for (Index i = 0; i < count; i += kDoubles) store(cosines + i, circles_at(step, bins + i));
#pragma GCC unroll 2
  for (Index i = 0; i < count; i += kDoubles) {
    Vec cosine{};
    Vec sine{};
    wave_of_circles(load(cosines + i), cosine, sine);
    store(sines + i, sine);
    store(cosines + i, cosine);
  }
}

inline void waves_at(double frequency, double circles, const double* times, Index count,
                     double* cosines, double* sines) {
#pragma GCC unroll 2
  for (Index i = 0; i < count; i += kDoubles) {
    const Vec turned = load(times + i) * frequency;
    const Vec whole = ((turned + circles) + 0x1.8p52) - 0x1.8p52;
    Vec cosine{};
    Vec sine{};
    wave_of_circles((turned - whole) + circles, cosine, sine);
    store(sines + i, sine);
    store(cosines + i, cosine);
  }
}

/// Terms of the arc tangent's series for 1e-7 of a circle, and for 1e-17.
constexpr int kRoughAngleTerms = 6;
constexpr int kExactAngleTerms = 12;

/// The angles of x + iy, in circles. Zero has angle 1/8.
template <int Terms>
DSFT_INLINE Vec angle_in_circles(Vec x, Vec y) {
  constexpr double kTanEighth = 0.41421356237309505;
  const Vec across = (x < 0 ? -x : x) + 1e-300;
  const Vec up = (y < 0 ? -y : y) + 1e-300;
  // Taylor's series about the nearer of the directions 1/16 and 3/16 of a circle.
  const Vec high = up > across ? up : across;
  const Vec low = up > across ? across : up;
  const Vec t = (low - high * kTanEighth) / (high + low * kTanEighth);
  const Vec t2 = t * t;
  const Vec t4 = t2 * t2;
  Vec series{};
#pragma GCC unroll 16
  for (int term = Terms - 2; term >= 0; term -= 2)
    series = series * t4 + (1.0 / (2 * term + 1) - t2 * (1.0 / (2 * term + 3)));
  Vec angle = 0.0625 + t * series * (0.5 / kPi);
  angle = up > across ? 0.25 - angle : angle;
  angle = x < 0 ? 0.5 - angle : angle;
  return y < 0 ? -angle : angle;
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

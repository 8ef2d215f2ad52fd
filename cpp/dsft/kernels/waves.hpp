// One bucket of a round over several axes, and a bin's phasor at each of its shifts.
#pragma once

#include "dsft/kernels/phasors.hpp"

namespace dsft::DSFT_VARIANT {

/// A vector of a wave, with zeros past its last shift.
DSFT_INLINE Vec wave_at(const Complex* wave, Index shift, Index shifts) {
  constexpr double kCounting[kPack] = {0, 1, 2, 3};
  return doubled(kCounting) < static_cast<double>(shifts - shift) ? load(wave + shift) : Vec{};
}

inline double subtract_wave(Complex* values, const Complex* wave, Index shifts, const Complex& size,
                            bool is_mirrored) {
  const Factor factor = factor_at(&size);
  const Vec sign = repeat(Pair{1, is_mirrored ? -1.0 : 1.0});
  Vec energy{};
  for (Index shift = 0; shift < shifts; shift += kLanes) {
    const Vec left = load(values + shift) - (wave_at(wave, shift, shifts) * factor) * sign;
    store(values + shift, left);
    energy += left * left;
  }
  return total_of(energy) / static_cast<double>(shifts);
}

inline double fit_wave(const Complex* values, const Complex* wave, Index shifts, Complex& size) {
  Vec sum{};
  for (Index shift = 0; shift < shifts; shift += kLanes)
    sum += load(values + shift) * factor_of(conjugate(load(wave + shift)));
  const Pair mean = sum_lanes(sum) / static_cast<double>(shifts);
  store(&size, mean);
  const Factor factor = factor_of(repeat(mean));
  Vec energy{};
  for (Index shift = 0; shift < shifts; shift += kLanes) {
    const Vec left = load(values + shift) - wave_at(wave, shift, shifts) * factor;
    energy += left * left;
  }
  return total_of(energy) / static_cast<double>(shifts - 1);
}

inline void angles_of(const Complex* values, Index count, Turns* out) {
  for (Index i = 0; i < count; i += kLanes) {
    const Vec z = load(values + i);
    const Vec circles = angle_in_circles<kExactAngleTerms>(real_parts(z), imag_parts(z));
    for (Index lane = 0; lane < kLanes; ++lane)
      out[i + lane] = static_cast<Turns>(static_cast<std::int64_t>(circles[2 * lane] * 0x1p63))
                      << 1U;
  }
}

inline void evaluate_table(const PolynomialTable& table, double x, double* out) {
  evaluate(table, x, out);
}

}  // namespace dsft::DSFT_VARIANT

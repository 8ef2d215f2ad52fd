// Telling power from chance. A mean power of noise follows a gamma law whose shape is its "looks":
// the number of independent complex values in it. A ratio of two such means follows an F law.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "dsft/core/bit_cast.hpp"
#include "dsft/core/types.hpp"

namespace dsft::lines {

/// The share of runs in which one test, over all the places that it looks at, may be fooled. A
/// search makes a few such tests, and promises 1 in 100.
inline constexpr double kFalseAlarmRate = 1e-4;

/// A figure is trusted to this many standard errors, which it passes about that often.
inline constexpr double kSigmas = 3;

/// Minus the log of the chance that noise is `ratio` times a reference of the same noise.
inline double significance(double ratio, double looks, double reference_looks) {
  if (!(ratio > 1)) return 0;
  const double pooled = (looks * ratio + reference_looks) / (looks + reference_looks);
  const double deviance = reference_looks * std::log(pooled) - looks * std::log(ratio / pooled);
  const double harmonic = looks * reference_looks / (looks + reference_looks);
  return deviance + std::log1p(std::sqrt(2 * kPi * harmonic) * (ratio - 1) / pooled);
}

/// The significance that keeps the false-alarm rate over so many places.
inline double needed_significance(double places) { return std::log(places / kFalseAlarmRate); }

/// With eight running sums, for the vector units.
inline double sum_of(const float* values, Index count) {
  float sums[8] = {};
  Index i = 0;
  for (; i + 8 <= count; i += 8) {
    for (int lane = 0; lane < 8; ++lane) sums[lane] += values[i + lane];
  }
  double sum = 0;
  for (; i < count; ++i) sum += values[i];
  for (const float part : sums) sum += part;
  return sum;
}

inline double mean_of(const float* values, Index count) {
  return sum_of(values, count) / static_cast<double>(count);
}

/// A median knows the level of noise as well as a mean of this share of the values would.
inline constexpr double kMedianEfficiency = 0.5;

/// Those of a positive float rise with it, and are nearly its logarithm.
inline std::uint32_t bits_of(float value) { return bit_cast<std::uint32_t>(value); }

/// Of positive values, which compare faster by their bits.
inline float largest_of(const float* values, Index count) {
  std::int32_t most = 0;
  for (Index i = 0; i < count; ++i)
    most = std::max(most, static_cast<std::int32_t>(bits_of(values[i])));
  return bit_cast<float>(most);
}

inline constexpr Index kMostInMedian = 128;

/// The mean power of noise, from a median, which a few lines do not move (Wilson and Hilferty).
inline double noise_of(const float* powers, Index count, double looks) {
  // Halving the range of a float's upper bits finds it to 1%, with no branch to mispredict.
  std::array<std::int16_t, kMostInMedian> keys;  // NOLINT(*-member-init)
  for (Index i = 0; i < count; ++i) keys[i] = static_cast<std::int16_t>(bits_of(powers[i]) >> 16U);
  std::int16_t key = 0;
  for (int bit = 1 << 14; bit > 0; bit /= 2) {
    const auto higher = static_cast<std::int16_t>(key + bit);
    std::int16_t below = 0;
    for (Index i = 0; i < count; ++i)
      below = static_cast<std::int16_t>(below + (keys[i] < higher ? 1 : 0));
    key = 2 * Index{below} < count ? higher : key;
  }
  const float median = bit_cast<float>(static_cast<std::uint32_t>(2 * key + 1) << 15U);
  const double root = 1 - 1 / (9 * looks);
  return median / (root * root * root);
}

/// The same, faster and rougher, from a geometric mean.
inline double rough_noise_of(const float* powers, Index count, double looks) {
  std::uint64_t sum = 0;
  for (Index i = 0; i < count; ++i) sum += bits_of(powers[i]);
  const float mean = bit_cast<float>(static_cast<std::uint32_t>(sum / count));
  return mean * (1 + 0.5 / looks + 0.28 / square(looks));  // looks / exp(digamma(looks))
}

/// The sum of conj(a) b.
inline Complex dot(const Complex* a, const Complex* b, Index count) {
  Complex sum;
  for (Index i = 0; i < count; ++i) sum += times(std::conj(a[i]), b[i]);
  return sum;
}

using dsft::energy_of;

inline double energy_of(const std::vector<Complex>& values) {
  return energy_of(values.data(), static_cast<Index>(values.size()));
}

}  // namespace dsft::lines

// Telling power from chance. The power of noise in a cell follows a gamma law, whose shape, its
// "freedom", counts the independent complex values in it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "dsft/core/types.hpp"

namespace dsft {

/// The share of runs in which one test, over all the cells that it looks at, may be fooled. A
/// search makes a few such tests, and promises 1 in 100.
inline constexpr double kFalseAlarms = 5e-4;

/// A median knows the level of noise as well as a mean of this share of the values would.
inline constexpr double kMedianEfficiency = 0.5;

inline double needed_surprise(double cells) { return std::log(cells / kFalseAlarms); }

/// Minus the log of the chance that one mean power of noise is `ratio` times another.
inline double surprise(double ratio, double freedom, double reference_freedom) {
  if (!(ratio > 1)) return 0;
  const double pooled = (freedom * ratio + reference_freedom) / (freedom + reference_freedom);
  const double deviance = freedom * std::log(pooled / ratio) + reference_freedom * std::log(pooled);
  return deviance + std::log1p(std::sqrt(2 * kPi * freedom) * (ratio - 1) / pooled);
}

/// Of powers, to 0.3%. Halving the range of their bits needs no branch that could be mispredicted.
inline double median_of(const float* powers, Index count) {
  if (count == 0) return 0;
  std::int32_t low = INT32_MAX;
  std::int32_t high = 0;
  for (Index i = 0; i < count; ++i) {
    std::int32_t bits = 0;
    std::memcpy(&bits, powers + i, sizeof bits);
    low = std::min(low, bits);
    high = std::max(high, bits);
  }
  float middle = powers[0];
  while (high - low > 1 << 14) {
    const std::int32_t bits = low + (high - low) / 2;
    std::memcpy(&middle, &bits, sizeof middle);
    int below = 0;
    for (Index i = 0; i < count; ++i) below += powers[i] <= middle ? 1 : 0;
    (2 * Index{below} > count ? high : low) = bits;
  }
  return middle;
}

inline double median_of(const std::vector<float>& powers) {
  return median_of(powers.data(), static_cast<Index>(powers.size()));
}

/// The mean power of noise over its median, which a few lines do not move.
inline double mean_over_median(double freedom) {
  const double root = 1 - 1 / (9 * std::max(freedom, 1.0));
  return 1 / (root * root * root);
}

inline double noise_of(const std::vector<float>& powers) {
  return median_of(powers) * mean_over_median(1);
}

/// The geometric mean to a few per cent: the bits of a float are nearly its logarithm.
inline float typical_power(const float* powers, Index count) {
  std::uint64_t sum = 0;
  for (Index i = 0; i < count; ++i) {
    std::uint32_t bits = 0;
    std::memcpy(&bits, powers + i, sizeof bits);
    sum += bits;
  }
  const auto bits = static_cast<std::uint32_t>(sum / count);
  float mean = 0;
  std::memcpy(&mean, &bits, sizeof mean);
  return mean;
}

/// That over the mean power, for noise with a freedom of 1.
inline constexpr double kTypicalShare = 0.56;

}  // namespace dsft

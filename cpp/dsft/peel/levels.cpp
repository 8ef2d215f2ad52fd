#include "dsft/peel/levels.hpp"

#include <cmath>

namespace dsft {

PowerSums sum_powers(const Kernels& kernels, const double* powers, Index count) {
  constexpr int kColumns = 2 * kPack;
  double sums[kColumns];
  double inverses[kColumns];
  double peaks[kColumns];
  kernels.band_sums(powers, count / kColumns, kColumns, kTinyPower, sums, inverses, peaks);
  PowerSums all;
  for (Index i = 0; i < kColumns; ++i) {
    const Index last = count / kColumns * kColumns + i;
    const double power = last < count ? powers[last] : 0;
    all.sum += sums[i] + power;
    all.inverses += inverses[i] + (last < count ? 1 / (power + kTinyPower) : 0);
    all.peak = std::max({all.peak, peaks[i], power});
  }
  return all;
}

double limit_under(double peak, double noise, double mean, int shifts) {
  return std::sqrt(peak - tuning::kNoiseCredit * noise) +
         tuning::kDetectionMargin * std::sqrt(mean / (2 * shifts));
}

double tallest_noise(double buckets, int shifts) {
  // A Gaussian's quantile, and Wilson and Hilferty's cube for that of a chi-square.
  const double rarity = std::log(20 * buckets);
  const double sigmas = std::sqrt(2 * rarity - std::log(4 * kPi * rarity));
  return std::pow(1 - 1 / (9.0 * shifts) + sigmas / (3 * std::sqrt(shifts)), 3);
}

double limit_over_noise(double buckets, int shifts) {
  return square(limit_under(tallest_noise(buckets, shifts), 1, 1, shifts));
}

}  // namespace dsft

#include "dsft/peel/levels.hpp"

#include <cmath>

namespace dsft {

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

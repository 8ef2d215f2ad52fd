// What is left in a round's buckets, and what noise alone would put there.
#pragma once

#include "dsft/kernels/kernels.hpp"
#include "dsft/peel/tuning.hpp"

namespace dsft {

/// Keeps the reciprocals of empty buckets finite.
inline constexpr double kTinyPower = 1e-140;

/// All but `energy` and `limit` are powers of one bucket. Loud and quiet refer to bands.
struct Levels {
  double loudest_mean = 0;
  double loudest_noise = 0;
  double loudest_floor = 0;  // the same, whatever a lucky bucket does to it
  double quietest_noise = 0;
  double average_noise = 0;
  double peak = 0;
  double energy = 0;             // of the residual
  double limit = 0;              // no bin of the residual is larger
  bool is_concentrated = false;  // in a part of the spectrum

  /// Whether peaks are left that stand far above the noise.
  [[nodiscard]] bool is_clean() const { return loudest_noise < tuning::kCleanPower * peak; }
};

struct PowerSums {
  double sum = 0;
  double inverses = 0;
  double peak = 0;
};

PowerSums sum_powers(const Kernels& kernels, const double* powers, Index count);

/// Peaks barely move a harmonic mean, and for noise alone it is (S - 1) / S of the mean.
inline double noise_under_peaks(double mean, double harmonic_mean, double shifts) {
  return std::min(mean, harmonic_mean * shifts / (shifts - 1));
}

/// No bin under a peak of this power is larger, where the hash's gain is 1.
double limit_under(double peak, double noise, double mean, int shifts);

/// The tallest of this many buckets of white noise in all but one round of 20, over their mean.
double tallest_noise(double buckets, int shifts);

/// The detection limit that goes with it, squared, likewise.
double limit_over_noise(double buckets, int shifts);

}  // namespace dsft

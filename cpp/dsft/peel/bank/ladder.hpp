// The shifts of a round, and how their phases name one of many candidate bins.
//
// Candidate j turns by j * c * g / Q circles at a shift, where Q, a power of two, covers the
// candidates and the rungs g grow geometrically: each rung refines the estimate of j * c mod Q
// (CLW's multiscale decoding). The random odd c scatters the candidates, so that the near
// neighbours of a bin, which real spectra are full of, average out over the shifts like noise.
#pragma once

#include <array>

#include "dsft/core/random.hpp"
#include "dsft/peel/tuning.hpp"

namespace dsft {

class Ladder {
 public:
  /// The ratio between rungs when a ring of `buckets` holds `length` bins.
  static double ratio_for(Index length, double buckets, int shifts);

  void draw(Index length, Index buckets, int shifts, Random& random);

  [[nodiscard]] double ratio() const { return ratio_; }

  /// The shift tau in [0, N) at which candidate j turns by j * tau / N circles.
  [[nodiscard]] Index shift(int rung, Index length) const;

  /// The candidate in [-Q/2, Q/2) whose turns, in circles from the first shift, are `angles`.
  [[nodiscard]] Index candidate(const double* angles) const;

 private:
  static int bits_for(Index length, double buckets, int shifts);

  int shifts_ = 0;
  int bits_ = 0;
  double ratio_ = 0;
  std::uint64_t scramble_ = 1;
  std::uint64_t unscramble_ = 1;
  std::array<std::uint64_t, tuning::kMostShifts> rungs_{};
  std::array<double, tuning::kMostShifts> inverse_rungs_{};
};

}  // namespace dsft

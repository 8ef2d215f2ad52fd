// What modes leave of a band, and so the noise against which each is judged.
#pragma once

#include "dsft/lines/observe/band.hpp"

namespace dsft::lines {

/// A mode's noise is measured within this many bins, or as many of its widths.
inline constexpr double kNearBins = 5;

struct Noise {
  double power = 0;
  double looks = 0;
};

class Leftover {
 public:
  Leftover(const Band& band, const Modes& modes, const Values& left, double least_noise);

  Values bins;
  Values poles;  // of the modes

  /// In the band's bins. Those of a band with several rows repeat.
  [[nodiscard]] double apart(double a, double b) const;

  [[nodiscard]] Noise within(double place, double reach, Index group) const;
  [[nodiscard]] Noise in_all() const { return within(0, HUGE_VAL, 1); }
  [[nodiscard]] Noise around(std::size_t mode, Index group = 1) const;

  /// That of the whole band, which is better known, unless it is plainly not that near the mode.
  [[nodiscard]] Noise near(std::size_t mode) const;

 private:
  const Band* band_;
  double least_noise_;
  std::vector<double> used_;  // the looks that each mode takes up
  std::vector<bool> is_held_;
};

}  // namespace dsft::lines

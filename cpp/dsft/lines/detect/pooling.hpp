// Sums the powers at the harmonics of every trial fundamental.
#pragma once

#include <vector>

#include "dsft/lines/mode.hpp"

namespace dsft::lines {

struct Pooled {
  double fundamental = 0;  // in points of the grid
  int harmonics = 0;
  float sum = 0;
};

/// `powers` lie on an even grid that starts at `origin` points from 0. Fundamentals from `low` to
/// `high` are tried with 2, 4, 8 and up to `harmonics` members, as far as those lie on the grid.
/// Returns the `most` tallest peaks of each such sum.
std::vector<Pooled> pool_harmonics(const float* powers, Index count, Index origin, double low,
                                   double high, int harmonics, Index most);

}  // namespace dsft::lines

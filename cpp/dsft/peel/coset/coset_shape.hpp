// A round over any number of axes samples cosets of a subgroup. A DFT along each generator then
// puts every bin into one bucket, exactly. A line that is too long for that is sampled under a
// window, which spreads a bin over a few buckets of a ring.
#pragma once

#include "dsft/filter/kaiser.hpp"
#include "dsft/peel/coset/subgroups.hpp"
#include "dsft/peel/round.hpp"

namespace dsft {

/// Each multiplies a bin's buckets by kFootprint.
inline constexpr int kMostLines = 3;

struct CosetShape {
  Index order = 1;  // of the part that is sampled whole
  int lines = 0;    // beside it, under a window
  const KaiserShape* window = nullptr;
  Index ring = 1;  // the buckets along each of those; a multiple of kPack
  int shifts = kPack;
  bool is_exact = false;  // as far as the signal is known
  bool is_thin = false;   // most buckets should be empty, and samples are worth sparing
  double ratio = 0;       // the most between rungs; 0 if it is not to name bins

  [[nodiscard]] Index columns() const { return round_up(shifts, kPack); }
  [[nodiscard]] Index taps() const {
    return lines == 0 ? 1 : static_cast<Index>(window->taps_per_band * static_cast<double>(ring));
  }
  [[nodiscard]] Index buckets() const { return times_each_line(order, ring); }
  [[nodiscard]] Index nodes() const { return times_each_line(order, taps()); }

  [[nodiscard]] Index times_each_line(Index product, Index factor) const {
    for (int line = 0; line < lines; ++line) product = capped_product(product, factor);
    return product;
  }
};

}  // namespace dsft

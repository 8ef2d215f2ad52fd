// A round over any number of axes samples cosets of a subgroup. A DFT along each generator then
// puts every bin into one bucket, exactly. A generator that is too long for that is sampled under a
// window, which spreads a bin over a few buckets of a ring.
#pragma once

#include "dsft/filter/kaiser.hpp"
#include "dsft/peel/coset/subgroups.hpp"
#include "dsft/peel/round.hpp"

namespace dsft {

struct CosetShape {
  Index order = 1;                      // of the part that is sampled whole
  const KaiserShape* window = nullptr;  // of a line beside it, if there is one
  Index ring = 1;                       // that line's buckets; a multiple of kPack
  int shifts = kPack;
  bool is_exact = false;  // as far as the signal is known
  double ratio = 0;       // the most between rungs; 0 if it is not to name bins

  [[nodiscard]] Index buckets() const { return capped_product(order, ring); }
  [[nodiscard]] Index columns() const { return round_up(shifts, kPack); }
  [[nodiscard]] Index taps() const {
    return window == nullptr
               ? 1
               : static_cast<Index>(window->taps_per_band * static_cast<double>(ring));
  }
};

}  // namespace dsft

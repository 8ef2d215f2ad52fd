// The size of a round of the filter bank.
#pragma once

#include "dsft/filter/kaiser.hpp"

namespace dsft {

struct BankShape {
  const KaiserShape* window = nullptr;
  Index nodes = 0;  // a prime or a smooth number, with no factor of N
  int bands = 0;    // a power of two
  int shifts = 0;
  bool is_single = false;  // in precision

  [[nodiscard]] Index buckets() const { return nodes * bands; }
  [[nodiscard]] Index values() const { return buckets() * shifts; }
  [[nodiscard]] Index bytes() const { return values() * (is_single ? 8 : 16); }
  [[nodiscard]] Index samples() const {
    return static_cast<Index>(window->taps_per_band * bands) * nodes * shifts;
  }
  [[nodiscard]] double resolution() const {
    return static_cast<double>(buckets()) * window->taps_per_band * window->efficiency;
  }
};

}  // namespace dsft

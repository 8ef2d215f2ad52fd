// The axes of a signal, and numbers for those of its bins that a search has met. There may be more
// bins than any integer can count, so a number is a row of a table.
#pragma once

#include <vector>

#include "dsft/core/index_map.hpp"
#include "dsft/core/modular.hpp"

namespace dsft {

/// One number for each axis.
using Shape = std::vector<Index>;

inline constexpr Index kMostAxes = 1000;

/// Counts of places stop here.
inline constexpr Index kCountless = Index{1} << 61;

constexpr Index capped_product(Index a, Index b) {
  return static_cast<Wide>(a) * static_cast<Wide>(b) > kCountless ? kCountless : a * b;
}

Index places_in(const Shape& shape);

/// Steps to the next place in C order. Returns false, and the first place, after the last.
bool advance(Shape& place, const Shape& shape);

/// Bins k and -k share a row. The even number is the one that a real signal's transform holds.
class Grid {
 public:
  /// Throws std::invalid_argument.
  explicit Grid(Shape shape);

  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] Index axes() const { return static_cast<Index>(shape_.size()); }
  [[nodiscard]] Index places() const { return places_; }

  Index number_of(const Index* bin);
  [[nodiscard]] Index coordinate(Index number, Index axis) const {
    const Index k = row(number)[axis];
    return number % 2 == 0 ? k : negated(k, shape_[axis]);
  }
  [[nodiscard]] Index twin_of(Index number) const { return number ^ has_twins_[number / 2]; }

  /// Writes a place's share of each axis.
  void ratios_of(const Index* place, Ratio* out) const;

  /// The phase of a bin at such a place.
  [[nodiscard]] Turns turns(Index number, const Ratio* place) const {
    const Turns sum = turns_of(row(number), place);
    return number % 2 == 0 ? sum : -sum;
  }
  [[nodiscard]] Turns turns_of(const Index* bin, const Ratio* place) const {
    Turns sum = 0;
    for (Index axis = 0, count = axes(); axis < count; ++axis) sum += place[axis].times(bin[axis]);
    return sum;
  }

 private:
  [[nodiscard]] const Index* row(Index number) const { return &rows_[number / 2 * axes()]; }

  Shape shape_;
  Index places_;
  std::vector<Wide> units_;  // [axis]: 1 / n to 128 binary places
  std::vector<Index> rows_;
  std::vector<std::uint8_t> has_twins_;  // [row]
  IndexMap by_digest_;
};

}  // namespace dsft

// The places of a field form a group, Z_n1 x ... x Z_nd. These are its random subgroups.
#pragma once

#include "dsft/core/grid.hpp"
#include "dsft/core/random.hpp"

namespace dsft {

/// The multiples of a step, of which `order` are distinct.
struct Generator {
  Shape step;
  Index order = 1;
};

class Subgroups {
 public:
  explicit Subgroups(const Shape& shape);

  /// The order of the longest line that meets so many longer ones only at 0, or kCountless. The
  /// first
  /// is the least common multiple of the axes.
  [[nodiscard]] Index line_order(int longer = 0) const;

  /// The orders that a subgroup can have, rising, up to the first that reaches `enough`. It meets
  /// the longest `lines` only at 0.
  [[nodiscard]] std::vector<Index> orders(Index enough, int lines) const;

  /// Independent generators of a subgroup of one of those orders, each as long as it can be. Those
  /// lines come first.
  [[nodiscard]] std::vector<Generator> draw(Index order, int lines, Random& random) const;

 private:
  /// The largest power of a prime that divides an axis.
  struct Part {
    Index prime = 0;
    Index power = 0;
    Index axis = 0;
  };

  Shape shape_;
  std::vector<std::vector<Part>> parts_;  // [prime], the largest power first
};

}  // namespace dsft

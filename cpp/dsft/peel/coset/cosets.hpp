// The shifts of a subgroup, and how their phases name a bin.
//
// Each axis in turn gets a ladder of shifts along it, whose rungs refine that coordinate. They also
// move at random along the axes before it, whose coordinates are known by then. So two bins that
// differ on one axis turn apart at nearly every shift, and the cosets lie all over the field.
#pragma once

#include "dsft/core/grid.hpp"
#include "dsft/core/random.hpp"

namespace dsft {

/// Where the cosets lie on each axis: anywhere, or as near a corner as they can.
struct Reach {
  Shape corner;
  Shape extents;
};

class Cosets {
 public:
  /// The shifts that name a bin, with the origin, if rungs are at most this ratio apart.
  static int shifts_for(const Shape& shape, double ratio);

  /// With a ratio of 0 it has no ladders. Shifts beyond theirs are random.
  void draw(const Grid& grid, const Reach& reach, double ratio, int shifts, Random& random);

  /// The largest between two rungs.
  [[nodiscard]] double ratio() const { return ratio_; }
  [[nodiscard]] bool names_bins() const { return ratio_ > 0; }
  [[nodiscard]] const Index* start(Index shift) const { return &starts_[shift * axes_]; }

  /// Writes a known bin's phase at each shift.
  void phases_of(const Grid& grid, Index number, Turns* phases) const;

  /// Writes the bin whose phases are nearest to these, and replaces them with its own.
  void name(const Grid& grid, Turns* phases, Index* bin) const;

 private:
  struct Ladder {
    Index axis = 0;
    int rungs = 0;
    Index unscramble = 1;  // the inverse of its first shift
  };

  Index axes_ = 0;
  int shifts_ = 0;
  double ratio_ = 0;
  std::vector<Ladder> ladders_;
  std::vector<double> heights_;  // [shift]: its rung over the first
  std::vector<Index> starts_;    // [shift][axis]
  std::vector<Ratio> moves_;     // [shift][axis]: to the origin, and from there to each other one
};

}  // namespace dsft

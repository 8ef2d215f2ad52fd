#include "dsft/peel/fold/shifts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace dsft {
namespace {

// The taps alone give a turn as well as a rung of this height would.
constexpr double kHeightOfTaps = 2.5;

// Rungs are moved by up to this share, so that two ladders have no blind spot in common.
constexpr double kJitter = 0.05;

}  // namespace

double FoldShifts::ratio_for(Index candidates, int rungs) {
  return std::pow(static_cast<double>(candidates) / kHeightOfTaps, 1.0 / rungs);
}

void FoldShifts::draw(Index length, const FoldShape& shape, Random& random) {
  shape_ = shape;
  candidates_ = length / shape.buckets;
  stride_ = 1;
  if (shape.is_scattered) {
    do {
      stride_ = random.below(length);
    } while (std::gcd(stride_, candidates_) != 1);
    inverse_stride_ = inverse_mod(stride_, candidates_);
  }
  by_tap_ = Ratio::of(stride_, length);

  const Index origin = random.below(length);
  const double ratio = shape.rungs > 1 ? ratio_for(candidates_, shape.rungs) : 1;
  double planned = kHeightOfTaps;
  Index height = 0;
  for (int rung = 0; rung < shape.rungs; ++rung) {
    if (rung > 0) {
      planned *= ratio;
      const double moved = planned * (1 + kJitter * (2 * random.uniform() - 1));
      height = std::max(height + shape.taps, static_cast<Index>(moved));
    }
    heights_[rung] = static_cast<double>(height);
    starts_[rung] = add_mod(origin, mul_mod(height, stride_, length), length);
    by_rung_[rung] = Ratio::of(starts_[rung] - stride_, length);
  }
  least_turn_ =
      2 * kPi * static_cast<double>(std::max<Index>(1, height)) / static_cast<double>(candidates_);
}

}  // namespace dsft

// The shifts of a fold, and how a turn between them names a bin of a bucket.
//
// They come in runs of evenly spaced taps, over which Prony's method parts a bucket's bins. In
// noise there is a run at each rung of a geometric ladder, and each rung refines the turns.
#pragma once

#include <array>
#include <cmath>

#include "dsft/core/random.hpp"
#include "dsft/kernels/kernels.hpp"

namespace dsft {

inline constexpr int kMostTaps = 2 * kMostInBucket;

struct FoldShape {
  Index buckets = 0;  // a divisor of N
  int taps = kPack;   // 4, 8 or 16
  int rungs = 1;
  /// Taps a random stride apart scatter the turns of bins that are close in frequency, and whiten
  /// the noise. Adjacent ones are cheaper to read.
  bool is_scattered = false;

  [[nodiscard]] int shifts() const { return taps * rungs; }
};

class FoldShifts {
 public:
  /// The ratio between rungs that tells this many bins of a bucket apart.
  static double ratio_for(Index candidates, int rungs);

  void draw(Index length, const FoldShape& shape, Random& random);

  /// The first sample of a run.
  [[nodiscard]] Index start(int rung) const { return starts_[rung]; }
  [[nodiscard]] Index stride() const { return stride_; }

  /// How far the two most alike bins of a bucket turn apart over the shifts, in radians.
  [[nodiscard]] double least_turn() const { return least_turn_; }

  /// The bin of a bucket whose turn from tap to tap, in circles, is nearest to this.
  [[nodiscard]] Index name(Index bucket, double turn) const {
    // Bin r + j B turns by j * stride / candidates more than bin r.
    const double past =
        turn - static_cast<double>(static_cast<std::int64_t>(by_tap_.times(bucket))) * 0x1p-64;
    auto j = static_cast<Index>(nearest((std::abs(past) < 2 ? past - nearest(past) : 0) *
                                        static_cast<double>(candidates_)));
    j += j < 0 ? candidates_ : 0;
    return bucket + shape_.buckets * (stride_ == 1 ? j : mul_mod(j, inverse_stride_, candidates_));
  }

  [[nodiscard]] FoldBuckets over(Complex* values) const {
    return {values, shape_.taps, shape_.rungs, by_tap_, by_rung_.data(), heights_.data()};
  }

 private:
  FoldShape shape_;
  Index candidates_ = 0;      // N / B
  Index stride_ = 1;          // it has no factor of that
  Index inverse_stride_ = 1;  // mod that
  double least_turn_ = 0;
  Ratio by_tap_;
  std::array<Index, kMostRungs> starts_{};
  std::array<Ratio, kMostRungs> by_rung_{};
  std::array<double, kMostRungs> heights_{};
};

}  // namespace dsft

#include "dsft/peel/bank/ladder.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/core/modular.hpp"

namespace dsft {
namespace {

// Bins a multiple of Q apart turn in step, so Q is as large as a ratio that costs nothing allows.
constexpr double kFewestBitsPerRung = 1.2;

}  // namespace

int Ladder::bits_for(Index length, double buckets, int shifts) {
  const double candidates = 2 * tuning::kPositionRange * static_cast<double>(length) / buckets;
  return std::max(static_cast<int>(kFewestBitsPerRung * (shifts - 1)) + 1,
                  std::ilogb(std::max(candidates, 1.0)) + 1);
}

double Ladder::ratio_for(Index length, double buckets, int shifts) {
  return std::exp2(bits_for(length, buckets, shifts) / (shifts - 1.0));
}

void Ladder::draw(Index length, Index buckets, int shifts, Random& random) {
  shifts_ = shifts;
  bits_ = bits_for(length, static_cast<double>(buckets), shifts);
  ratio_ = ratio_for(length, static_cast<double>(buckets), shifts);
  scramble_ = random.next() | 1;
  // Newton's iteration doubles the correct low bits of the inverse, from three.
  unscramble_ = scramble_;
  for (int i = 0; i < 5; ++i) unscramble_ *= 2 - scramble_ * unscramble_;

  double rung = 1;
  for (int i = 1; i < shifts; ++i, rung *= ratio_) {
    rungs_[i] = std::max(rungs_[i - 1] + 1, static_cast<std::uint64_t>(nearest(rung)));
    inverse_rungs_[i] = 1 / static_cast<double>(rungs_[i]);
  }
}

Index Ladder::shift(int rung, Index length) const {
  const Turns angle = (rungs_[rung] * scramble_) << (64 - bits_);
  const Wide scaled = static_cast<Wide>(angle) * static_cast<Wide>(length) + (Wide{1} << 63);
  return mod(static_cast<Index>(scaled >> 64), length);
}

Index Ladder::candidate(const double* angles) const {
  double estimate = angles[1];
  for (int i = 2; i < shifts_; ++i) {
    const double miss = angles[i] - estimate * static_cast<double>(rungs_[i]);
    estimate += (miss - nearest(miss)) * inverse_rungs_[i];
  }
  const auto scrambled =
      static_cast<Index>(nearest(estimate * static_cast<double>(Index{1} << bits_)));
  const std::uint64_t top_aligned = (static_cast<std::uint64_t>(scrambled) * unscramble_)
                                    << (64 - bits_);
  return static_cast<Index>(top_aligned) >> (64 - bits_);
}

}  // namespace dsft

// Folds as a hash. Where N has suitable divisors a search begins with them, since they need few
// samples and leak nothing. Once the filter bank has had a turn they offer no more.
#pragma once

#include <deque>

#include "dsft/peel/fold/fold_round.hpp"

namespace dsft {

class FoldHash final : public Hash {
 public:
  explicit FoldHash(SamplingOf<Source>& sampling);

  std::optional<Offer> offer(const Need& need, double bid) override;
  Round* sample() override;

 private:
  struct Pool final : Workspace::Part {
    std::deque<FoldRound> rounds;
    Index length = 0;
    std::vector<Index> divisors;  // of that length
    [[nodiscard]] Index bytes() const override;
  };

  /// Each has the fewest buckets that would do, and none if no fold would.
  [[nodiscard]] FoldShape against_collisions(const Need& need, const FoldRound& last) const;
  [[nodiscard]] FoldShape against_noise(const Need& need, const FoldRound& last) const;
  [[nodiscard]] int rungs_for(Index buckets, const Need& need) const;

  SamplingOf<Source>& sampling_;
  Pool& pool_;
  int sampled_ = 0;
  FoldShape offered_;
  double most_noise_ = kInfinity;
};

}  // namespace dsft

// Makes rounds, and keeps their windows and their memory from one run to the next.
#pragma once

#include <deque>
#include <map>
#include <memory>

#include "dsft/peel/round.hpp"

namespace dsft {

class Hasher {
 public:
  Hasher(Context& context, Source& source, Random& random,
         Index least_prime = tuning::kSmallestPrime);

  /// The cheapest window whose leakage passes the test, or else the one that is exact for this
  /// source.
  template <class Test>
  const KaiserShape& window(const Test& is_enough) {
    for (std::size_t level = 0;; ++level) {
      const KaiserShape& shape = window_at(level);
      if (level + 1 == tuning::kWindows.size() || is_exact(shape) || is_enough(shape)) return shape;
    }
  }

  const KaiserShape& exact_window() {
    return window([](const KaiserShape&) { return false; });
  }

  [[nodiscard]] bool is_exact(const KaiserShape& shape) const {
    return shape.leak <= tuning::kExactLeakShare * source_.rounding();
  }

  /// A shape of about this resolution, with a prime that this run has not used.
  [[nodiscard]] RoundShape shape(const KaiserShape& window, double resolution, int shifts,
                                 bool concentrated) const;

  /// The largest such shape within `samples`; its prime is 0 if there is none.
  [[nodiscard]] RoundShape shrink(RoundShape shape, Index samples) const;

  /// Samples a round. The first one that sees anything fixes the scale of all.
  std::unique_ptr<Round> sample(const RoundShape& shape);

  void recycle(std::unique_ptr<Round> round);

  [[nodiscard]] double scale() const { return scale_; }
  [[nodiscard]] Index largest_prime() const;

 private:
  struct Store final : Workspace::Part {
    std::deque<KaiserShape> windows;
    std::map<std::pair<const KaiserShape*, int>, KaiserFilter> filters;
    [[nodiscard]] Index bytes() const override { return 0; }  // at most a megabyte or two
  };

  struct Spares final : Workspace::Part {
    std::vector<std::unique_ptr<Round>> rounds;
    Nodes nodes;
    [[nodiscard]] Index bytes() const override;
  };

  const KaiserShape& window_at(std::size_t level);
  [[nodiscard]] bool is_usable(Index prime) const;
  std::unique_ptr<Round> spare_for(const RoundShape& shape);

  Context& context_;
  Source& source_;
  Random& random_;
  Index least_prime_;
  Store& store_;
  Spares& spares_;
  std::vector<Index> primes_;
  double scale_ = 1;
  bool scale_is_fixed_ = false;
};

}  // namespace dsft

// Samples rounds of the filter bank, and keeps their windows and their memory from one run to the
// next.
#pragma once

#include <deque>
#include <map>
#include <memory>

#include "dsft/filter/filter_bank.hpp"
#include "dsft/peel/bank_round.hpp"

namespace dsft {

class Hasher {
 public:
  Hasher(Context& context, Source& source, Random& random,
         Index least_nodes = tuning::kFewestNodes);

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

  /// A shape of about this resolution, with a prime number of nodes that this run has not used.
  [[nodiscard]] RoundShape shape(const KaiserShape& window, double resolution, int shifts,
                                 bool concentrated) const;

  /// The same in white noise, where a large round costs less with a smooth number of nodes. Bins
  /// that met in the last round part only if the two numbers share no factor.
  [[nodiscard]] RoundShape shape_in_white_noise(const KaiserShape& window, double resolution,
                                                int shifts, bool against_collisions) const;

  /// Whether single precision is lost in the window's leakage, for bins up to this size.
  [[nodiscard]] bool allows_single(const KaiserShape& window, double largest) const;

  /// The largest such shape within `samples`; it has no nodes if there is none.
  [[nodiscard]] RoundShape shrink(RoundShape shape, Index samples) const;

  /// Samples a round. The first one that sees anything fixes the scale of all.
  std::unique_ptr<BankRound> sample(RoundShape shape);

  void recycle(std::unique_ptr<BankRound> round);

  /// For a search that starts from bins in the source's own units.
  void keep_scale() { scale_is_fixed_ = true; }

  [[nodiscard]] double scale() const { return scale_; }
  [[nodiscard]] Index most_nodes() const;

 private:
  struct Store final : Workspace::Part {
    std::deque<KaiserShape> windows;
    std::map<std::pair<const KaiserShape*, int>, KaiserFilter> filters;
    [[nodiscard]] Index bytes() const override { return 0; }  // at most a megabyte or two
  };

  struct Spares final : Workspace::Part {
    std::vector<std::unique_ptr<BankRound>> rounds;
    Nodes nodes;
    [[nodiscard]] Index bytes() const override;
  };

  const KaiserShape& window_at(std::size_t level);
  [[nodiscard]] bool is_usable(Index nodes) const;
  [[nodiscard]] Index most_bands() const;
  [[nodiscard]] int bands_for(double buckets, bool concentrated) const;
  void fill(BankRound& round, const RoundShape& shape);
  std::unique_ptr<BankRound> spare_for(const RoundShape& shape);

  Context& context_;
  Source& source_;
  Random& random_;
  Index least_nodes_;
  Store& store_;
  Spares& spares_;
  std::vector<Index> used_;
  double scale_ = 1;
  bool scale_is_fixed_ = false;
};

}  // namespace dsft

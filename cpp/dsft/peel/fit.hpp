// The values of the bins, fitted to every round that is still in use.
#pragma once

#include "dsft/peel/estimate.hpp"
#include "dsft/source/signal.hpp"

namespace dsft {

class Fit {
 public:
  Fit(Context& context, const Signal& source, Bins& bins)
      : context_(context), source_(source), is_real_(source.is_real()), bins_(bins) {}

  /// Takes one more round and peels it, and the others, until nothing new of at least
  /// `least_size` comes out. Returns the number of new bins.
  Index add_round(Round& newest, double least_size);

  /// Peeling fits a bin only as far as it is in the way. This gives all their best values and their
  /// errors. Returns the number of new bins that it has uncovered.
  Index refine();

  [[nodiscard]] const std::vector<Bin>& bins() const { return bins_.all; }
  [[nodiscard]] const std::vector<Round*>& rounds() const { return rounds_; }
  [[nodiscard]] Index unsettled() const { return static_cast<Index>(bins_.unsettled.size()); }
  [[nodiscard]] int rounds_sampled() const { return rounds_sampled_; }

  /// The size below which a bin is mere rounding.
  [[nodiscard]] double rounding() const { return rounding_ * bins_.largest; }
  [[nodiscard]] double largest() const { return bins_.largest; }
  [[nodiscard]] double found_energy() const { return bins_.energy; }

  [[nodiscard]] double information() const;

  /// The residual's energy, as all rounds that leak nothing see it together.
  [[nodiscard]] double pooled_energy() const;

  /// The time that decoding and fitting have taken so far, by count.
  [[nodiscard]] double cost() const { return cost_; }

  /// Whether some round held far more energy than a later one.
  [[nodiscard]] bool saw_uneven_rounds() const;

 private:
  /// The bins to refit: by whether their buckets have changed, and stand above the noise.
  enum class Which : std::uint8_t { kLoud, kChanged, kAll };

  Index peel();
  void peel_off(Round& round);
  bool measure();
  void find_largest();
  void forget_small_rounds();
  [[nodiscard]] bool is_louder_than_newest(const Round& round) const;
  void move(Index slot, Complex change);
  [[nodiscard]] bool is_converging_slowly() const;
  void list_due(Which which, Index first_slot);
  bool refit(Which which, Index first_slot = 0);
  void apply(Index slot, const Estimate& estimate);

  Context& context_;
  const Signal& source_;
  bool is_real_;
  double rounding_ = 0;  // the source's, which a reader knows only once it has been read
  Bins& bins_;
  std::vector<Round*> rounds_;  // oldest first
  int rounds_sampled_ = 0;
  double cost_ = 0;
  double least_size_ = 0;
  Index refits_ = 0;  // since the newest round came
  std::vector<Query> due_;
  bool forgot_loud_round_ = false;
};

}  // namespace dsft

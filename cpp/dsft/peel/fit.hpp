// The values of the bins, fitted to every round of the filter bank that is still in use.
#pragma once

#include "dsft/peel/hasher.hpp"

namespace dsft {

class Fit {
 public:
  Fit(Context& context, Source& source, Hasher& hasher, Bins& bins);
  Fit(const Fit&) = delete;
  Fit& operator=(const Fit&) = delete;
  ~Fit() = default;

  /// Takes one more round and peels it, and the others, until nothing new of at least
  /// `least_size` comes out. Returns the number of new bins.
  Index add_round(std::unique_ptr<BankRound> sampled, double least_size);

  /// Hands the rounds' memory back. Nothing but bins() may be used afterwards.
  void finish();

  [[nodiscard]] const std::vector<Bin>& bins() const { return bins_.all; }
  [[nodiscard]] const std::vector<std::unique_ptr<BankRound>>& rounds() const { return rounds_; }
  [[nodiscard]] int rounds_sampled() const { return bins_.rounds; }

  /// The size below which a bin is mere rounding.
  [[nodiscard]] double rounding() const { return source_.rounding() * bins_.largest; }
  [[nodiscard]] double largest() const { return bins_.largest; }
  [[nodiscard]] double found_energy() const { return bins_.energy; }

  [[nodiscard]] double information() const;

  /// The time that decoding and fitting have taken so far, by count.
  [[nodiscard]] double cost() const { return cost_; }

  /// Whether some round held far more energy than a later one.
  [[nodiscard]] bool saw_uneven_rounds() const;

 private:
  void forget_small_rounds();
  [[nodiscard]] bool is_louder_than_newest(const BankRound& round) const;
  void move(Index slot, Complex change);
  bool refit_all(bool even_unchanged);
  bool refit(Index slot);

  Context& context_;
  Source& source_;
  Hasher& hasher_;
  Bins& bins_;
  std::vector<std::unique_ptr<BankRound>> rounds_;  // oldest first
  double cost_ = 0;
  bool forgot_loud_round_ = false;
};

}  // namespace dsft

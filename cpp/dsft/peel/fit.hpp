// The bins found so far, kept subtracted from every round that is still in use.
#pragma once

#include "dsft/core/index_map.hpp"
#include "dsft/peel/hasher.hpp"

namespace dsft {

/// Of a real signal only bins 0 to N/2 are held; each stands for its twin N - k as well.
struct Bin {
  Index index = 0;
  Complex value;
  double variance = 0;
  double cautious_variance = 0;  // in case its best round has confused it with a neighbour
  Index found_by = 0;            // the prime of that round
  Round::Time fitted = 0;
  int dropped_in = -1;  // the number of the round that last refuted it
  bool alive = true;
  bool has_twin = false;
  bool confirmed = false;  // by samples other than those that found it
  bool settled = false;    // known to rounding
};

class Fit {
 public:
  Fit(Context& context, Source& source, Hasher& hasher);
  Fit(const Fit&) = delete;
  Fit& operator=(const Fit&) = delete;
  ~Fit() = default;

  /// Takes one more round and peels it, and the others, until nothing new of at least
  /// `least_size` comes out. Returns the number of new bins.
  Index add_round(std::unique_ptr<Round> sampled, double least_size);

  /// Hands the rounds' memory back. Nothing but bins() may be used afterwards.
  void finish();

  [[nodiscard]] const std::vector<Bin>& bins() const { return store_.bins; }
  [[nodiscard]] const std::vector<std::unique_ptr<Round>>& rounds() const { return rounds_; }
  [[nodiscard]] int rounds_sampled() const { return rounds_sampled_; }

  /// The size below which a bin is mere rounding.
  [[nodiscard]] double rounding() const { return source_.rounding() * largest_; }
  [[nodiscard]] double largest() const { return largest_; }
  [[nodiscard]] double found_energy() const { return found_energy_; }

  [[nodiscard]] double information() const;

  /// Whether some round held far more energy than a later one.
  [[nodiscard]] bool saw_uneven_rounds() const;

 private:
  struct Store final : Workspace::Part {
    std::vector<Bin> bins;
    IndexMap slots;
    std::vector<Index> unsettled;
    Buffer<Index> peaks;
    [[nodiscard]] Index bytes() const override {
      return static_cast<Index>(bins.capacity() * (sizeof(Bin) + sizeof(Index))) + peaks.bytes() +
             slots.bytes();
    }
  };

  void enter(Round& round, Index first_slot);
  void forget_small_rounds();
  [[nodiscard]] bool is_louder_than_newest(const Round& round) const;
  Index search(Round& round, double least_size);
  bool try_bin(Round& round, Index k);
  void unsettle_all();
  void unsettle(Index slot);
  void move(Index slot, Complex change);
  bool refit_all(bool even_unchanged);
  bool refit(Index slot);

  Context& context_;
  Source& source_;
  Hasher& hasher_;
  Store& store_;
  std::vector<std::unique_ptr<Round>> rounds_;  // oldest first
  int rounds_sampled_ = 0;
  Round::Time clock_ = 1;
  double largest_ = 0;
  double found_energy_ = 0;
  bool forgot_loud_round_ = false;
};

}  // namespace dsft

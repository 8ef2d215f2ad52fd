// One hashing of the signal into buckets: a fold, or a round of the filter bank.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/peel/bins.hpp"

namespace dsft {

class Round {
 public:
  Round() = default;
  Round(const Round&) = delete;
  Round& operator=(const Round&) = delete;
  virtual ~Round() = default;

  /// Subtracts the bins from this slot on, which other rounds have found.
  virtual void take_out(Context& context, const Bins& bins, Index first_slot) = 0;

  /// Adds the bins of at least this size that its buckets name, and subtracts them.
  virtual void search(Context& context, Bins& bins, double least_size) = 0;
};

/// Searches one round, which frees what its bins hid in the others. Returns how many it found.
template <class Rounds>
Index peel_off(Context& context, Round& round, const Rounds& rounds, Bins& bins,
               double least_size) {
  const Index known = bins.size();
  round.search(context, bins, least_size);
  ++bins.clock;
  for (const auto& other : rounds) {
    if (&*other != &round) other->take_out(context, bins, known);
  }
  return bins.size() - known;
}

}  // namespace dsft

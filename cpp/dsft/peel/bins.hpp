// The bins that a search has found.
#pragma once

#include "dsft/core/index_map.hpp"
#include "dsft/core/sorting.hpp"
#include "dsft/core/spectrum.hpp"
#include "dsft/core/workspace.hpp"

namespace dsft {

/// Counts the changes to the bins, so that only what changed is looked at again.
using Time = std::uint32_t;

/// Of a real signal only bins 0 to N/2 are held; each stands for its twin N - k as well.
struct Bin {
  Index index = 0;
  Complex value;      // as the rounds have it subtracted
  Complex remainder;  // of the best value: too small to be worth subtracting
  double variance = 0;
  double cautious_variance = 0;  // in case its best round has confused it with a neighbour
  Time fitted = 0;
  std::int16_t found_in = 0;     // the number of that round
  std::int16_t dropped_in = -1;  // the same, of the round that refuted it
  bool alive = true;
  bool has_twin = false;
  bool confirmed = false;  // by samples other than those that found it
  bool settled = false;    // known to rounding

  [[nodiscard]] double copies() const { return has_twin ? 2 : 1; }
};

/// A bin keeps its slot for good. One that is dropped and found again gets a new one.
struct Bins final : Workspace::Part {
  std::vector<Bin> all;
  std::vector<Index> unsettled;
  Time clock = 1;
  std::int16_t rounds = 0;  // so far
  double energy = 0;
  double largest = 0;

  void clear() {
    all.clear();
    unsettled.clear();
    clock = 1;
    rounds = 0;
    energy = largest = 0;
    indexed_ = 0;
  }

  [[nodiscard]] Index size() const { return static_cast<Index>(all.size()); }

  void add(const Bin& bin) {
    if (!bin.settled) unsettled.push_back(size());
    all.push_back(bin);
    // Alone, a round has nothing to add to this fit until a neighbour moves.
    if (rounds == 1) all.back().fitted = clock;
    energy += bin.copies() * power_of(bin.value);
  }

  void unsettle(Index slot) {
    if (all[slot].alive && std::exchange(all[slot].settled, false)) unsettled.push_back(slot);
  }

  /// For a search that follows one whose rounds were misled: the largest bins stay, unconfirmed.
  void keep_largest(Index count) {
    std::vector<Bin> old = std::exchange(all, {});
    sort_by(old, [](const Bin& bin) { return -power_of(bin.value); });
    unsettled.clear();
    energy = 0;
    indexed_ = 0;
    for (Bin bin : old) {
      bin.confirmed = bin.settled = false;
      if (bin.alive && size() < count) add(bin);
    }
  }

  /// For a round that has named bin k: whether it is known, or was dropped since the newest round
  /// came. A known one is looked at again.
  bool knows(Index k) {
    if (all.empty()) return false;
    if (indexed_ == 0) slots_.reset(2 * size());
    for (; indexed_ < size(); ++indexed_) slots_.assign(all[indexed_].index, indexed_);
    const Index slot = slots_.find(k);
    if (slot == IndexMap::kAbsent) return false;
    unsettle(slot);
    return all[slot].alive || all[slot].dropped_in == rounds;
  }

  [[nodiscard]] Index bytes() const override {
    return static_cast<Index>(all.capacity() * (sizeof(Bin) + sizeof(Index))) + slots_.bytes();
  }

 private:
  IndexMap slots_;  // filled only when it is asked
  Index indexed_ = 0;
};

}  // namespace dsft

// The bins that a search has found.
#pragma once

#include "dsft/core/index_map.hpp"
#include "dsft/core/spectrum.hpp"
#include "dsft/core/workspace.hpp"

namespace dsft {

/// Counts the changes to the bins, so that only what changed is looked at again.
using Time = std::uint32_t;

/// Of a real signal only bins 0 to N/2 are held; each stands for its twin N - k as well.
struct Bin {
  Index index = 0;
  Complex value;
  double variance = 0;
  double cautious_variance = 0;  // in case its best round has confused it with a neighbour
  Time fitted = 0;
  std::int16_t found_in = 0;     // the number of that round; 0 for a fold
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
  std::int16_t rounds = 0;  // of the filter bank, so far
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
    energy += bin.copies() * power_of(bin.value);
  }

  void unsettle(Index slot) {
    if (all[slot].alive && std::exchange(all[slot].settled, false)) unsettled.push_back(slot);
  }

  /// The newest slot of bin k, or IndexMap::kAbsent. Folds never ask, and so pay nothing for it.
  Index find(Index k) {
    if (all.empty()) return IndexMap::kAbsent;
    if (indexed_ == 0) slots_.reset(std::max(size(), expected));
    for (; indexed_ < size(); ++indexed_) slots_.assign(all[indexed_].index, indexed_);
    return slots_.find(k);
  }

  [[nodiscard]] Index bytes() const override {
    return static_cast<Index>(all.capacity() * (sizeof(Bin) + sizeof(Index))) + slots_.bytes();
  }

  Index expected = 0;  // bins in all

 private:
  IndexMap slots_;
  Index indexed_ = 0;
};

}  // namespace dsft

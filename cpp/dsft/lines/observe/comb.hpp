// Where a survey's blocks lie: a few shifted copies of an even comb.
//
// Along the comb, a channel is an evenly sampled record in which frequencies fold. The shifts grow
// geometrically, as in peeling, and their phases tell the folds apart. The first block begins the
// signal, and the last one ends it or nearly so.
//
// An even comb can beat against a signal that repeats, and then sees only one phase of it. So a few
// more blocks, the spots, lie at independent places. No fit uses them, but they count in the mean
// spectra, where whatever the comb has got wrong is then left over.
#pragma once

#include <vector>

#include "dsft/core/random.hpp"
#include "dsft/lines/mode.hpp"

namespace dsft::lines {

struct Comb {
  Index length = 0;  // of the signal
  Index block = 0;
  Index teeth = 0;
  Index step = 0;
  std::vector<Index> shifts;  // from 0
  std::vector<Index> spots;

  /// The shifts that such a comb needs.
  static Index rungs_for(Index length, Index block, Index teeth);

  /// Its step is a prime, for which it may give up a few teeth.
  static Comb draw(Index length, Index block, Index teeth, Index spots, Random& random);

  [[nodiscard]] Index rungs() const { return static_cast<Index>(shifts.size()); }
  [[nodiscard]] Index blocks() const { return rungs() * teeth; }

  /// [rung][tooth], and then the spots.
  [[nodiscard]] std::vector<Index> starts() const;

  [[nodiscard]] double bins_per_channel() const {
    return static_cast<double>(length) / static_cast<double>(block);
  }

  /// The frequency that makes `fold + turn` circles a step.
  [[nodiscard]] Frequency unfold(Index fold, double turn) const;

  /// What a mode has become at the start of each block but the spots, if it was 1.
  void follow(const Mode& mode, Complex* out) const;
};

}  // namespace dsft::lines

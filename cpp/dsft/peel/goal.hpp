// When peeling may stop. Python fills this in; see docs/api.md for the promise.
#pragma once

#include <algorithm>

#include "dsft/core/spectrum.hpp"

namespace dsft {

/// The bins under this floor hold at most half a per cent of the remaining energy among the top s.
inline double default_floor(Index count) {
  return std::min(1e-4, 0.005 / static_cast<double>(count));
}

struct PeelGoal {
  double floor = 1e-4;
  double rtol = 0.05;

  /// The time that a dense transform would take, in nanoseconds. Peeling gives up in its favour.
  double rival_cost = kInfinity;
  double sample_cost = 2.5;  // of reading and filtering one sample
  double streamed_cost = 0;  // of fetching one in a pass over all

  Index max_bytes = Index{1} << 31;  // that a search holds in buckets

  /// A pass will give the values, so the search need only tell bins from noise.
  bool ends_in_pass = false;
};

}  // namespace dsft

// From the peaks of all resolutions to regions: stretches of the spectrum that hold power above the
// floor. A region may have narrower ones as its members, and two that do not never overlap.
#pragma once

#include "dsft/lines/detect/known_peaks.hpp"

namespace dsft::lines {

/// In the finest cells.
struct Region : Place {
  Span core;  // its span at the finest level that showed it
  Index peak = 0;
  double power = 0;        // roughly, with that of its members
  double own = 0;          // and without
  bool stands_out = true;  // even without them, and may be listed
  std::vector<Region> members;
};

using Regions = std::vector<Region>;

struct Detection {
  Regions regions;  // in rising order
  Regions hopeful;  // peaks that are lines only if a fit says so
  double rank = 0;  // roughly, the power of the last line that is sought; 0 if there are fewer
};

/// The modes were subtracted, and count for the rank, which is known to be at most `highest_rank`.
Detection detect(const Observation& observation, const Search& search, const Modes& modes,
                 double highest_rank, KnownPeaks& known);

/// Calls visit(region) on all, members after their region.
template <class Visit>
void for_each_region(const Regions& regions, const Visit& visit) {  // NOLINT(misc-no-recursion)
  for (const Region& region : regions) {
    visit(region);
    for_each_region(region.members, visit);
  }
}

}  // namespace dsft::lines

// From regions and modes to the list of lines, and its limits.
#pragma once

#include "dsft/lines/detect/regions.hpp"
#include "dsft/lines/report/entry.hpp"

namespace dsft::lines {

/// Where the power lies.
struct Draft {
  Entries entries;  // strongest first
  std::vector<Doubt> doubts;
};

/// Regions with less than `least_power` get no entry, and count for the limit alone.
Draft draft(const Observation& observation, const Regions& regions, const Modes& modes,
            const Search& search, double least_power);

/// Says what each listed line is, and what could be left out.
Found report(const Observation& observation, const Regions& regions, const Modes& modes,
             const Search& search, Draft draft);

}  // namespace dsft::lines

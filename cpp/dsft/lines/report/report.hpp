// From regions and modes to the list of lines, and its limits.
#pragma once

#include "dsft/lines/detect/regions.hpp"

namespace dsft::lines {

/// Regions with less than `least_power` get no account, and count for the limit alone.
Found report(const Observation& observation, const Regions& regions, const Modes& modes,
             const Search& search, double least_power);

}  // namespace dsft::lines

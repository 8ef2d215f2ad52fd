// Shares out a region's power. It goes to one place only: to a line of the region's own, to the
// lines of its members, whose tails it is, or into the limit.
#pragma once

#include "dsft/lines/detect/regions.hpp"
#include "dsft/lines/report/entry.hpp"

namespace dsft::lines {

struct Account {
  Entries entries;
  double power = 0;     // of them all
  double unlisted = 0;  // the largest part that is in none
};

/// Members with less than `least_power` keep their rough power, and get no line.
Account account_for(const Observation& observation, const Region& region, double least_power);

}  // namespace dsft::lines

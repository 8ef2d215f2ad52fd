// The partials of a note with vibrato widen with their order, until they overlap.
#pragma once

#include "dsft/lines/detect/regions.hpp"
#include "dsft/lines/report/entry.hpp"

namespace dsft::lines {

/// Cuts a region that spans several such partials between them. The strongest entries come first.
void part_partials(const Observation& observation, const Regions& regions, const Search& search,
                   Entries& entries);

}  // namespace dsft::lines

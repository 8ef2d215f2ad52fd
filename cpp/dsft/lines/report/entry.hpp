// A line that is known by its power, with the cells in which that lies.
#pragma once

#include "dsft/lines/observe/observation.hpp"

namespace dsft::lines {

/// Where the power above the floor lies, in cells from the first.
struct Spread {
  double power = 0;
  double centre = 0;       // of its middle half, which no tail moves
  double width = 0;        // what would be its standard deviation, if it were a Gaussian
  bool is_hollow = false;  // that centre lay in a valley, and is the median instead
};

Spread spread_of(const Powers& powers);

struct Entry {
  Line line;
  Place place;
  std::vector<Span> left_out;  // the cells of other lines
  Modes modes;                 // that were subtracted, and belong to it
};

using Entries = std::vector<Entry>;

/// A varying line with all the power above the floor.
Entry entry_of(const Spectra& spectra, const Place& place, const Powers& powers,
               const Spread& spread);

}  // namespace dsft::lines

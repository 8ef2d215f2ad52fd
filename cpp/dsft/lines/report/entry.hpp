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
  Place place{};                 // of what its modes leave; empty if that is only noise
  std::vector<Span> left_out{};  // the cells of other lines
  Modes modes{};                 // that were subtracted, and belong to it
  bool is_subtracted = false;    // but for a small share
  bool is_fragment = false;      // of an oscillator that has been to other places too
  bool is_doubted = false;       // a line only if an account says so
  bool is_explained = false;

  [[nodiscard]] Span core() const {
    const Span own = Span::around(line.frequency.bin, 1);
    return place.span.size() > 0 ? own.joined(place.span) : own.joined(line.extent());
  }
};

using Entries = std::vector<Entry>;

/// A varying line with all the power above the floor.
Entry entry_of(const Spectra& spectra, const Place& place, const Powers& powers,
               const Spread& spread);

}  // namespace dsft::lines

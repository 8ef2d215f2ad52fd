// The spectrum behind the lines, small enough to keep with a result.
#pragma once

#include "dsft/lines/line.hpp"

namespace dsft {

struct Picture {
  std::vector<double> frequency;  // in bins
  std::vector<double> tallest;    // the amplitude of a steady line that would reach as high
  std::vector<double> floor;
};

/// The band that was sought, or the part of it around the lines if they are all in a corner.
Span part_to_show(const std::vector<Line>& lines, const Search& search);

/// Of cells that are `bins_per_cell` wide, the first of which is cell number `first`.
Picture picture_of(const std::vector<float>& power, Index first, double bins_per_cell,
                   double freedom);

}  // namespace dsft

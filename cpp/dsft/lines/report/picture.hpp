// The spectrum behind the lines, small enough to keep with a result.
#pragma once

#include "dsft/lines/observe/observation.hpp"

namespace dsft::lines {

struct Picture {
  std::vector<double> frequency;  // in bins
  std::vector<double> tallest;    // the amplitude of a steady line that would reach as high
  std::vector<double> floor;
};

/// Of the band that was sought, or the part of it around the lines if they are all in a corner.
Picture picture_of(const Backdrop& backdrop, const Lines& lines, const Bounds& limit,
                   const Search& search);

}  // namespace dsft::lines

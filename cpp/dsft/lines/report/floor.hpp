// What the floor of the mean spectra says: how loud the noise is, and what could hide in it.
#pragma once

#include "dsft/lines/detect/regions.hpp"

namespace dsft::lines {

/// The power in one bin of the noise on both sides of a line.
double noise_beside(const Spectra& spectra, const Line& line, const Search& search);

/// No steady line in these cells is larger, even if noise worked against it.
void add_steady_bounds(const Spectra& spectra, Span cells, const Search& search, Bounds& bounds);

/// Power that plainly stands above its flanks, though the detector did not take it for a line.
struct Hump {
  Place place;
  double power = 0;
  double doubt = 0;  // so much more may be there
};

using Humps = std::vector<Hump>;

/// Away from some cells, which rise. Strongest first.
Humps humps_of(const Spectra& spectra, const std::vector<Index>& peaks, const Search& search);

}  // namespace dsft::lines

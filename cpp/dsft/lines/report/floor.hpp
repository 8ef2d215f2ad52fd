// What the floor of the mean spectra says: how loud the noise is, and what could hide in it.
#pragma once

#include "dsft/lines/detect/regions.hpp"

namespace dsft::lines {

/// The power in one bin of the noise on both sides of a line.
double noise_beside(const Spectra& spectra, const Line& line, const Search& search);

/// No steady line in these cells is larger, even if noise worked against it.
double steady_limit(const Spectra& spectra, Span cells);

/// For lines of any width.
Limits limits_outside(const Spectra& spectra, const Regions& regions, const Search& search);

}  // namespace dsft::lines

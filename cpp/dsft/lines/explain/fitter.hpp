// The fitter: the modes of a band that can be believed.
//
// Any W bins can be spelt by W / 2 modes. So a mode counts only if it does not grow, lies further
// from every stronger one than their widths, and stands out of what the whole model leaves near it.
#pragma once

#include "dsft/lines/line.hpp"
#include "dsft/lines/observe/band.hpp"

namespace dsft::lines {

/// First guesses for what the known modes leave of a band, whose noise is at least `floor` a value.
Modes guess_modes(const Band& band, const Modes& known, double floor);

/// Where new modes are wanted, and the number of places from which that was chosen.
struct Target {
  Span bins;
  double places = 1;
  double floor = 0;          // the power of a value beside them
  double negligible = 0;     // a power by which known modes may move unnoticed
  double widest = HUGE_VAL;  // half width
  bool needs_new = true;     // else guesses serve even if none is believed
};

struct Fit {
  Modes modes;
  bool has_changed = false;  // by more than the noise
  bool is_fitted = true;     // else these are the known modes, as they were
};

/// Polishes known modes and guesses together. It returns the known ones, and those guesses that are
/// believed.
Fit fit_modes(const Band& band, const Modes& known, const Modes& guesses, const Target& target,
              const Search& search);

}  // namespace dsft::lines

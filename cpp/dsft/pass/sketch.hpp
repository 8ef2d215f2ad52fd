// The signal's blocks, added up with random weights. That keeps any residual's energy, on average,
// and bins can be subtracted from it afterwards. So it sees a residual that is far too small to
// show in a difference of energies.
#pragma once

#include <vector>

#include "dsft/core/spectrum.hpp"
#include "dsft/kernels/context.hpp"

namespace dsft {

inline constexpr Index kSketchWidth = 512;

/// A residual's energy seldom exceeds its sketch's by this factor.
inline constexpr double kSketchDoubt = 1000;

/// Adds `count` samples from `start` on: one double each if they are real, and else two.
void add_to_sketch(const double* parts, bool is_real, Index start, Index count, double scale,
                   Complex* sketch);

/// Takes out the signal that has this one bin, of X[k] / N.
void subtract_from_sketch(const Kernels& kernels, const Tone& tone, Index length, Complex* sketch);

}  // namespace dsft

// A waveform that repeats only a few times, as on a scope. Its harmonics are too close together to
// be found one by one, so they are fitted as a comb with a single frequency.
#pragma once

#include "dsft/lines/line.hpp"

namespace dsft {

/// Harmonics further apart than this are found on their own.
inline constexpr Index kMostPeriods = 7;

/// The tallest of them lies at `bin`. Returns whether the comb left next to nothing, and is now in
/// the residual.
bool explain_periodic(Residual& residual, const Search& search, Index bin);

}  // namespace dsft

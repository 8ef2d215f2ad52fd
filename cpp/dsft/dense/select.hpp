// The s largest bins of a whole spectrum, with the same figures as a sparse run. Costs O(N).
#pragma once

#include "dsft/core/spectrum.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

/// `bins` holds all `length` bins or, of a real signal, bins 0 to length / 2. The result is in
/// their units. Throws SignalOverflow if one is not finite.
Spectrum select_largest(const Complex* bins, const Source& source, const Request& request);

}  // namespace dsft

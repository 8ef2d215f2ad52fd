// The s largest bins of a whole spectrum, with the same figures as a sparse run. Costs O(N).
#pragma once

#include "dsft/core/spectrum.hpp"
#include "dsft/source/signal.hpp"

namespace dsft {

/// `bins` holds all `length` bins or, with `is_real`, bins 0 to length / 2. The result is in
/// their units. Throws SignalOverflow if one is not finite.
Spectrum select_largest(const Complex* bins, Index length, bool is_real, const Signal& source,
                        const Request& request);

}  // namespace dsft

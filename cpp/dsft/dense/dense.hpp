// The dense method: the whole DFT, and its largest bins.
#pragma once

#include "dsft/core/spectrum.hpp"
#include "dsft/kernels/context.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

/// The unscaled DFT; of a real signal, bins 0 to N / 2. It lives until the next such call.
Complex* whole_spectrum(Context& context, Source& source);

/// In units of X[k], and not X[k] / N. Throws NonFiniteSample and SignalOverflow.
Spectrum dense(Context& context, Source& source, const Request& request);

}  // namespace dsft

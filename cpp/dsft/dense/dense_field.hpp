// The dense method over any number of axes.
#pragma once

#include "dsft/core/spectrum.hpp"
#include "dsft/kernels/context.hpp"
#include "dsft/source/field.hpp"

namespace dsft {

/// In units of X[k], and not X[k] / N. Throws NonFiniteSample and SignalOverflow.
SpectrumND dense(Context& context, Field& field, const Request& request);

}  // namespace dsft

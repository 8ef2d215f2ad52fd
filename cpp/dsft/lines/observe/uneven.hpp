// The loops over samples at uneven times. A time is counted in records, from the record's middle.
#pragma once

#include "dsft/kernels/context.hpp"

namespace dsft::lines {

struct UnevenSamples {
  const double* times = nullptr;
  const double* values = nullptr;  // one a time if they are real, and else two
  Index count = 0;
  bool is_real = true;
};

/// Writes the mean of value * exp(-2 pi i f time) for f = (first + k) * step and k below `count`,
/// to about 1e-7 of the values' mean size: a non-uniform FFT of the first type.
void uneven_dft(Context& context, const UnevenSamples& samples, Index first, double step,
                Index count, Single* out);

}  // namespace dsft::lines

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

/// amplitude * exp(2 pi i frequency * time - decay * (time + 1/2)), or its real part.
struct UnevenMode {
  double frequency = 0;
  double decay = 0;
  Complex amplitude;
  int freedom = 0;  // 1 if its frequency is fitted, and 2 if its decay is too
};

/// Writes 2 + freedom rows like the values: the mode's derivatives by the real and imaginary parts
/// of its amplitude, by its frequency and by its decay. Returns their end.
double* write_slopes(const Kernels& kernels, const UnevenMode& mode, const double* times,
                     Index count, bool is_real, double* rows);

}  // namespace dsft::lines

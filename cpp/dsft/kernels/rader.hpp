// DFTs of prime length: two FFTs of length p - 1, or of about 2p where p - 1 is not smooth.
#pragma once

#include "dsft/kernels/fft.hpp"

namespace dsft::DSFT_VARIANT {

/// Rows are visited in no order that the hardware could guess.
constexpr Index kRowsAhead = 8;

inline void prime_dft(const RaderTable& table, Complex* data, Index stride, Index width,
                      Complex* scratch) {
  const Index rows = table.prime - 1;
  const FftTable& convolution = table.fft;
  Complex* const total = scratch + convolution.length * width;
  const Index* const powers = table.powers;

  for (Index i = 0; i < width; i += kLanes) store(total + i, load(data + i));
  for (Index row = 0; row < rows; ++row) {
    const Complex* from = data + powers[row] * stride;
    const Complex* later = data + powers[row + kRowsAhead < rows ? row + kRowsAhead : row] * stride;
    for (Index i = 0; i < width; i += kLanes) {
      __builtin_prefetch(later + i);
      const Vec v = load(from + i);
      store(scratch + row * width + i, v);
      store(total + i, load(total + i) + v);
    }
  }
  for (Index i = rows * width; i < convolution.length * width; i += kLanes)
    store(scratch + i, Vec{});

  convolve(convolution, scratch, width, table.spectrum);

  for (Index row = 0; row < rows; ++row) {
    Complex* to = data + powers[row] * stride;
    const Complex* later = data + powers[row + kRowsAhead < rows ? row + kRowsAhead : row] * stride;
    for (Index i = 0; i < width; i += kLanes) {
      __builtin_prefetch(later + i, 1);
      store(to + i, load(scratch + row * width + i) + load(data + i));
    }
  }
  for (Index i = 0; i < width; i += kLanes) store(data + i, load(total + i));
}

}  // namespace dsft::DSFT_VARIANT

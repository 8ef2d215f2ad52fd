// DFTs of prime length: two FFTs of length p - 1, or of about 2p where p - 1 is not smooth.
#pragma once

#include "dsft/kernels/fft.hpp"

namespace dsft::DSFT_VARIANT {

/// Rows are visited in no order that the hardware could guess.
constexpr Index kRowsAhead = 8;

template <class T>
void prime_dft(const RaderTable& table, T* data, Index stride, Index width, T* scratch) {
  const Index rows = table.prime - 1;
  const FftTable& convolution = table.fft;
  T* const total = scratch + convolution.length * width;
  const Index* const powers = table.powers;

  for (Index i = 0; i < width; i += kLanesOf<T>) store(total + i, load_own(data + i));
  for (Index row = 0; row < rows; ++row) {
    const T* from = data + powers[row] * stride;
    const T* later = data + powers[row + kRowsAhead < rows ? row + kRowsAhead : row] * stride;
    for (Index i = 0; i < width; i += kLanesOf<T>) {
      __builtin_prefetch(later + i);
      const auto v = load_own(from + i);
      store(scratch + row * width + i, v);
      store(total + i, load_own(total + i) + v);
    }
  }
  for (Index i = rows * width; i < convolution.length * width; i += kLanesOf<T>)
    store(scratch + i, VectorOf<T>{});

  convolve(convolution, scratch, width, table.spectrum);

  for (Index row = 0; row < rows; ++row) {
    T* to = data + powers[row] * stride;
    const T* later = data + powers[row + kRowsAhead < rows ? row + kRowsAhead : row] * stride;
    for (Index i = 0; i < width; i += kLanesOf<T>) {
      __builtin_prefetch(later + i, 1);
      store(to + i, load_own(scratch + row * width + i) + load_own(data + i));
    }
  }
  for (Index i = 0; i < width; i += kLanesOf<T>) store(data + i, load_own(total + i));
}

}  // namespace dsft::DSFT_VARIANT

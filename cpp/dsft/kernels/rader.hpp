// DFTs of prime length: two FFTs of length p - 1, or of about 2p where p - 1 is not smooth.
#pragma once

#include "dsft/kernels/fft.hpp"

namespace dsft::DSFT_VARIANT {

/// Rows are visited in no order that the hardware could guess.
constexpr Index kRowsAhead = 8;

template <class T, class Width>
void rader(const RaderTable& table, const Strips strips, Width strip_width, T* data, T* scratch) {
  const Index rows = table.prime - 1;
  const Index stride = strips.row_stride;
  const Index width = strips.width * strips.count;
  const FftTable& convolution = table.fft;
  T* const total = scratch + convolution.length * width;
  const Index* const powers = table.powers;
  const auto across = [&](const auto& work) {
    for (Index strip = 0, column = 0; strip < strips.count; ++strip) {
      for (Index i = 0; i < strip_width; i += kLanesOf<T>, column += kLanesOf<T>)
        work(strip * strips.stride + i, column);
    }
  };
  const auto row_after = [&](Index row) {
    return data + powers[row + kRowsAhead < rows ? row + kRowsAhead : row] * stride;
  };

  across([&](Index i, Index column) { store(total + column, load_own(data + i)); });
  for (Index row = 0; row < rows; ++row) {
    const T* from = data + powers[row] * stride;
    const T* later = row_after(row);
    across([&](Index i, Index column) {
      __builtin_prefetch(later + i);
      const auto v = load_own(from + i);
      store(scratch + row * width + column, v);
      store(total + column, load_own(total + column) + v);
    });
  }
  for (Index i = rows * width; i < convolution.length * width; i += kLanesOf<T>)
    store(scratch + i, VectorOf<T>{});

  convolve(convolution, scratch, width, table.spectrum);

  for (Index row = 0; row < rows; ++row) {
    T* to = data + powers[row] * stride;
    const T* later = row_after(row);
    across([&](Index i, Index column) {
      __builtin_prefetch(later + i, 1);
      store(to + i, load_own(scratch + row * width + column) + load_own(data + i));
    });
  }
  across([&](Index i, Index column) { store(data + i, load_own(total + column)); });
}

template <class T>
void prime_dft(const RaderTable& table, const Strips& strips, T* data, T* scratch) {
  strips.width == kPack ? rader(table, strips, Constant<kPack>{}, data, scratch)
                        : rader(table, strips, strips.width, data, scratch);
}

}  // namespace dsft::DSFT_VARIANT

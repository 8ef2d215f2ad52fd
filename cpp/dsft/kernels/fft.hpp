// In-place FFTs of smooth length, vectorised across the columns of a batch.
#pragma once

#include "dsft/kernels/butterflies.hpp"

namespace dsft::DSFT_VARIANT {

/// What fits the first-level cache; longer transforms go depth first.
constexpr Index kCachedBytes = 24576;

/// Splitting takes natural order to the table's row order; merging is its transpose.
enum class Pass : std::uint8_t { kSplit, kMerge };

/// `width` columns of rows that lie `stride` apart.
template <class T>
struct Columns {
  T* data;
  Index rows;
  Index width;
  Index stride;

  [[nodiscard]] DSFT_INLINE bool is_cached() const {
    return rows * width * Index{sizeof(T)} <= kCachedBytes;
  }
  [[nodiscard]] DSFT_INLINE Columns part(Index first, Index count) const {
    return {data + first * stride, count, width, stride};
  }
};

template <int Radix, Pass Kind, bool Twiddled, class T>
DSFT_INLINE void butterfly_row(T* row, Index step, Index width,
                               const FactorOf<VectorOf<T>>* twiddles) {
  for (T* const end = row + width; row < end; row += kLanesOf<T>) {
    VectorOf<T> v[Radix];
#pragma GCC unroll 8
    for (int q = 0; q < Radix; ++q) {
      v[q] = load_own(row + q * step);
      if (Twiddled && Kind == Pass::kMerge && q > 0) v[q] = v[q] * twiddles[q - 1];
    }
    butterfly<Radix>(v);
#pragma GCC unroll 8
    for (int q = 0; q < Radix; ++q) {
      if (Twiddled && Kind == Pass::kSplit && q > 0) v[q] = v[q] * twiddles[q - 1];
      store(row + q * step, v[q]);
    }
  }
}

template <int Radix, Pass Kind, class T>
void radix_pass(const FftStage& stage, T* data, Index rows, Index width, Index stride) {
  const Index span = stage.span;
  const Index step = span * stride;
  for (Index row = 0; row < rows; row += Radix * span)
    butterfly_row<Radix, Kind, false>(data + row * stride, step, width, nullptr);
  for (Index j = 1; j < span; ++j) {
    FactorOf<VectorOf<T>> twiddles[Radix - 1];
    for (int q = 0; q < Radix - 1; ++q)
      twiddles[q] = factor_at<VectorOf<T>>(stage.twiddles + j * (Radix - 1) + q);
    for (Index row = j; row < rows; row += Radix * span)
      butterfly_row<Radix, Kind, true>(data + row * stride, step, width, twiddles);
  }
}

template <Pass Kind, class T>
void pass(const FftStage& stage, const Columns<T>& c) {
  switch (stage.radix) {
    case 2: radix_pass<2, Kind>(stage, c.data, c.rows, c.width, c.stride); break;
    case 3: radix_pass<3, Kind>(stage, c.data, c.rows, c.width, c.stride); break;
    case 4: radix_pass<4, Kind>(stage, c.data, c.rows, c.width, c.stride); break;
    case 5: radix_pass<5, Kind>(stage, c.data, c.rows, c.width, c.stride); break;
    case 7: radix_pass<7, Kind>(stage, c.data, c.rows, c.width, c.stride); break;
    default: radix_pass<8, Kind>(stage, c.data, c.rows, c.width, c.stride); break;
  }
}

template <class T>
void scale_rows(const Complex* factors, Index rows, Index width, T* data) {
  for (Index row = 0; row < rows; ++row, data += width) {
    const auto factor = factor_at<VectorOf<T>>(factors + row);
    for (Index i = 0; i < width; i += kLanesOf<T>) store(data + i, load_own(data + i) * factor);
  }
}

/// Splits, multiplies by the spectrum if there is one, and merges: each as far as asked.
template <bool Splits, bool Merges, class T>
void run_stages(const FftStage* stage, const FftStage* end, const Columns<T>& columns,
                const Complex* spectrum) {
  if (!columns.is_cached() && end - stage > 1) {
    if (Splits) pass<Pass::kSplit>(*stage, columns);
    for (Index row = 0; row < columns.rows; row += stage->span) {
      run_stages<Splits, Merges>(stage + 1, end, columns.part(row, stage->span),
                                 Splits && Merges ? spectrum + row : nullptr);
    }
    if (Merges) pass<Pass::kMerge>(*stage, columns);
    return;
  }
  for (const FftStage* s = stage; Splits && s < end; ++s) pass<Pass::kSplit>(*s, columns);
  if (Splits && Merges) scale_rows(spectrum, columns.rows, columns.width, columns.data);
  while (Merges && end > stage) pass<Pass::kMerge>(*--end, columns);
}

template <class T>
void fft(const FftTable& table, T* data, Index width) {
  run_stages<true, false, T>(table.stages, table.stages + table.stage_count,
                             {data, table.length, width, width}, nullptr);
}

template <class T>
void merge(const FftTable& table, T* data, Index stride, Index width) {
  run_stages<false, true, T>(table.stages, table.stages + table.stage_count,
                             {data, table.length, width, stride}, nullptr);
}

template <class T>
void convolve(const FftTable& table, T* data, Index width, const Complex* spectrum) {
  run_stages<true, true, T>(table.stages, table.stages + table.stage_count,
                            {data, table.length, width, width}, spectrum);
}

}  // namespace dsft::DSFT_VARIANT

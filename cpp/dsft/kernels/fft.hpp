// In-place FFTs of smooth length, vectorised across the columns of a batch.
#pragma once

#include "dsft/kernels/butterflies.hpp"

namespace dsft::DSFT_VARIANT {

/// Values that fit the first-level cache; longer transforms go depth first.
constexpr Index kCachedValues = 1536;

/// Splitting takes natural order to the table's row order; merging is its transpose.
enum class Pass : std::uint8_t { kSplit, kMerge };

template <int Radix, Pass Kind, bool Twiddled>
DSFT_INLINE void butterfly_row(Complex* row, Index step, Index width, const Factor* twiddles) {
  for (Complex* const end = row + width; row < end; row += kLanes) {
    Vec v[Radix];
#pragma GCC unroll 8
    for (int q = 0; q < Radix; ++q) {
      v[q] = load(row + q * step);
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

template <int Radix, Pass Kind>
void radix_pass(const FftStage& stage, Complex* data, Index rows, Index width) {
  const Index span = stage.span;
  const Index step = span * width;
  Complex* const end = data + rows * width;
  for (Complex* row = data; row < end; row += Radix * step) {
    butterfly_row<Radix, Kind, false>(row, step, width, nullptr);
  }
  for (Index j = 1; j < span; ++j) {
    Factor twiddles[Radix - 1];
    for (int q = 0; q < Radix - 1; ++q)
      twiddles[q] = factor_at(stage.twiddles + j * (Radix - 1) + q);
    for (Complex* row = data + j * width; row < end; row += Radix * step) {
      butterfly_row<Radix, Kind, true>(row, step, width, twiddles);
    }
  }
}

template <Pass Kind>
void pass(const FftStage& stage, Complex* data, Index rows, Index width) {
  switch (stage.radix) {
    case 2: radix_pass<2, Kind>(stage, data, rows, width); break;
    case 3: radix_pass<3, Kind>(stage, data, rows, width); break;
    case 4: radix_pass<4, Kind>(stage, data, rows, width); break;
    case 5: radix_pass<5, Kind>(stage, data, rows, width); break;
    case 7: radix_pass<7, Kind>(stage, data, rows, width); break;
    default: radix_pass<8, Kind>(stage, data, rows, width); break;
  }
}

inline void scale_rows(const Complex* factors, Index rows, Index width, Complex* data) {
  for (Index row = 0; row < rows; ++row, data += width) {
    const Factor factor = factor_at(factors + row);
    for (Index i = 0; i < width; i += kLanes) store(data + i, load(data + i) * factor);
  }
}

/// Transforms `rows` rows. Given a spectrum, multiplies by it and transforms once more.
inline void run_stages(const FftStage* stage, const FftStage* end, Complex* data, Index rows,
                       Index width, const Complex* spectrum) {
  if (rows * width > kCachedValues && end - stage > 1) {
    pass<Pass::kSplit>(*stage, data, rows, width);
    for (Index row = 0; row < rows; row += stage->span) {
      run_stages(stage + 1, end, data + row * width, stage->span, width,
                 spectrum == nullptr ? nullptr : spectrum + row);
    }
    if (spectrum != nullptr) pass<Pass::kMerge>(*stage, data, rows, width);
    return;
  }
  for (const FftStage* s = stage; s < end; ++s) pass<Pass::kSplit>(*s, data, rows, width);
  if (spectrum == nullptr) return;
  scale_rows(spectrum, rows, width, data);
  while (end > stage) pass<Pass::kMerge>(*--end, data, rows, width);
}

inline void fft(const FftTable& table, Complex* data, Index width) {
  run_stages(table.stages, table.stages + table.stage_count, data, table.length, width, nullptr);
}

inline void convolve(const FftTable& table, Complex* data, Index width, const Complex* spectrum) {
  run_stages(table.stages, table.stages + table.stage_count, data, table.length, width, spectrum);
}

}  // namespace dsft::DSFT_VARIANT

// Sums of samples times phasors, as products of real matrices.
#pragma once

#include "dsft/kernels/simd.hpp"

namespace dsft::DSFT_VARIANT {

/// Three columns fill the sixteen registers of AVX2.
template <int Columns>
DSFT_INLINE void dot_tile(const DotJob& job, Index row, Index column) {
  const Index depth = job.depth;
  const double* rows = job.by_row + row * depth;
  const double* columns = job.by_column + column * depth;
  Vec sums[Columns][kPack] = {};
  for (Index i = 0; i < depth; i += kDoubles) {
    Vec factors[Columns];
#pragma GCC unroll 3
    for (int c = 0; c < Columns; ++c) factors[c] = load(columns + c * depth + i);
#pragma GCC unroll 4
    for (int r = 0; r < kPack; ++r) {
      const Vec values = load(rows + r * depth + i);
#pragma GCC unroll 3
      for (int c = 0; c < Columns; ++c) sums[c][r] += values * factors[c];
    }
  }
#pragma GCC unroll 3
  for (int c = 0; c < Columns; ++c) {
    double totals[kPack];
    sum_pack(sums[c], totals);
    for (int r = 0; r < kPack; ++r) job.out[(column + c) * job.rows + row + r] += totals[r];
  }
}

inline void dot_rows(const DotJob& job) {
  for (Index column = 0; column < job.columns; column += 3) {
    for (Index row = 0; row < job.rows; row += kPack) {
      switch (job.columns - column) {
        case 1: dot_tile<1>(job, row, column); break;
        case 2: dot_tile<2>(job, row, column); break;
        default: dot_tile<3>(job, row, column); break;
      }
    }
  }
}

inline void weigh_waves(const double* reals, const double* imags, Index count, double* waves) {
  for (Index i = 0; i < count; i += kDoubles) {
    for (double* wave = waves + i; wave < waves + 4 * count; wave += 2 * count) {
      store(wave + count, load(wave) * load(imags + i));
      store(wave, load(wave) * load(reals + i));
    }
  }
}

inline void sizes_of(const Complex* values, Index count, Sizes& out) {
  Vec energy{};
  Vec size{};
  Vec loudest{};
  const auto add = [&](Vec v) {
    const Vec power = v * v + swap_parts(v * v);
    energy += v * v;
    size += v < 0 ? -v : v;
    loudest = power > loudest ? power : loudest;
  };
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) add(load(values + i));
  Vec rest{};
  std::memcpy(&rest, parts(values + i), (count - i) * sizeof(Complex));
  add(rest);
  out.energy = total_of(energy);
  out.size = total_of(size);
  out.loudest = 0;
  for (Index lane = 0; lane < kDoubles; ++lane)
    out.loudest = loudest[lane] > out.loudest ? loudest[lane] : out.loudest;
}

template <int Parts>
DSFT_INLINE void fold_parts(const double* __restrict middle, Index half, double scale,
                            double* __restrict even, double* __restrict odd) {
  for (Index i = 0; i < half; ++i) {
    for (Index part = 0; part < Parts; ++part) {
      const double after = scale * middle[Parts * i + part];
      const double before = scale * middle[part - Parts * (i + 1)];
      even[part * half + i] = after + before;
      odd[part * half + i] = after - before;
    }
  }
}

inline double fold_block(const double* parts, Index half, bool is_real, double scale, double* even,
                         double* odd) {
  if (is_real) {
    fold_parts<1>(parts + half, half, scale, even, odd);
  } else {
    fold_parts<2>(parts + 2 * half, half, scale, even, odd);
  }
  Vec sums[kPack] = {};
  const Index count = is_real ? half : 2 * half;
  for (Index i = 0; i < count / 2; i += kDoubles) {
    const Vec values[kPack] = {load(even + i), load(even + count / 2 + i), load(odd + i),
                               load(odd + count / 2 + i)};
    for (int j = 0; j < kPack; ++j) sums[j] += values[j] * values[j];
  }
  double totals[kPack];
  sum_pack(sums, totals);
  return (totals[0] + totals[1] + totals[2] + totals[3]) / 2;
}

}  // namespace dsft::DSFT_VARIANT

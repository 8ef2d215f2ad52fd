// The loops over all the bins of a record, and over those of a band, in which `tones` spends its
// time.
#pragma once

#include "dsft/kernels/simd.hpp"

namespace dsft::DSFT_VARIANT {

template <class T>
DSFT_INLINE T lesser(T a, T b) {
  return a < b ? a : b;
}

template <class T>
DSFT_INLINE T greater(T a, T b) {
  return a > b ? a : b;
}

inline double largest_power(const Complex* values, Index count) {
  Vec largest{};
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    const Vec squares = load(values + i) * load(values + i);
    largest = greater(largest, squares + swap_parts(squares));
  }
  double most = 0;
  for (const double* x = parts(values + i); i < count; ++i, x += 2)
    most = greater(most, x[0] * x[0] + x[1] * x[1]);
  for (Index lane = 0; lane < kDoubles; ++lane) most = greater(most, largest[lane]);
  return most;
}

inline void binomial_level(const LevelJob& job) {
  constexpr Index kRun = 128;
  for (Index first = 0; first < job.count; first += kRun) {
    const Index count = lesser(kRun, job.count - first);
    const double* __restrict x = parts(job.bins + first);
    double differences[2 * kRun];
    double sums[2 * kRun];
    for (Index i = 0; i < 2 * count; ++i) {
      const double even = (x[i - 4] + x[i + 4] + 6 * x[i]) * (1.0 / 16);
      const double odd = (x[i - 2] + x[i + 2]) * (4.0 / 16);
      differences[i] = even - odd;
      sums[i] = even + odd;
    }
    float* __restrict out = job.powers + first;
    for (Index i = 0; i < count; ++i)
      out[i] = job.floor +
               job.weight * static_cast<float>(differences[2 * i] * differences[2 * i] +
                                               differences[2 * i + 1] * differences[2 * i + 1]);
    if (job.finer != nullptr) {
      const float* __restrict finer = job.finer + 2 * first;
      for (Index i = 0; i < count; ++i)
        out[i] += job.finer_weight * (finer[2 * i - 1] + 2 * finer[2 * i] + finer[2 * i + 1]);
    }
    for (Index i = job.first_kept; i < count; i += 2)
      store(job.smoothed + (first + i) / 2, load<Pair>(sums + 2 * i));
  }
}

inline Index sift_cells(const SiftJob& job, std::int16_t* cells) {
  constexpr Index kSize = kSiftedCells + 2 * kSiftedReach;
  const float* __restrict power = job.powers;
  float threes[kSize];
  float bars[kSize];
  for (Index i = 0; i + 2 < kSize; ++i) threes[i] = power[i] + power[i + 1] + power[i + 2];
  for (Index i = 0; i + 12 <= kSize; ++i) {
    const float* q = threes + i;
    const float valley = job.to_valley * lesser(lesser(q[0], q[3]), lesser(q[6], q[9]));
    bars[i] = lesser(job.to_whole * (q[0] + q[3] + q[6] + q[9]),
                     greater(valley, lesser(job.least, job.deeper * valley)));
  }
  std::uint8_t is_high[kSiftedCells];
  for (Index i = 0; i < kSiftedCells; ++i) {
    const float* own = power + i + kSiftedReach;
    const float* bar = bars + i + kSiftedReach;
    const float flanks =
        greater(lesser(bar[-kSiftedReach], bar[-15]), lesser(bar[4], bar[kSiftedReach - 11]));
    const float below = greater(greater(own[-1], own[-2]), greater(own[-3], flanks));
    is_high[i] = (own[0] > below) & (own[0] >= greater(greater(own[1], own[2]), own[3]));
  }
  Index count = 0;
  for (Index first = 0; first < kSiftedCells; first += 8) {
    if (load<std::uint64_t>(is_high + first) == 0) continue;
    for (Index i = first; i < first + 8; count += is_high[i++])
      cells[count] = static_cast<std::int16_t>(i);
  }
  return count;
}

inline void pole_response(const PoleJob& job, Complex* value, Complex* slope) {
  const double a = parts(&job.tangent)[0];
  const double b = parts(&job.tangent)[1];
  const double* w = parts(&job.weight);
  const double* s = parts(&job.weight_slope);
  const double* __restrict tangents = job.tangents;
  auto* __restrict out = reinterpret_cast<double*>(value);
  auto* __restrict rate = reinterpret_cast<double*>(slope);
  const auto fill = [=, w0 = w[0], w1 = w[1], s0 = s[0], s1 = s[1], n = job.count,
                     unit = job.unit](auto with_slope) {
    for (Index i = 0; i < n; ++i) {
      const double below = a - tangents[i];
      const double size = 1 / (below * below + b * b + 1e-200);
      const double x = ((1 + a * tangents[i]) * below + b * b * tangents[i]) * size;
      const double y = (tangents[i] * below - 1 - a * tangents[i]) * b * size;
      out[2 * i] = w0 * x - w1 * (y - 1);
      out[2 * i + 1] = w1 * x + w0 * (y - 1);
      if constexpr (with_slope) {
        const double u = -unit * (1 + x * x - y * y);
        const double v = -unit * 2 * x * y;
        rate[2 * i] = s0 * x - s1 * (y - 1) + w0 * u - w1 * v;
        rate[2 * i + 1] = s1 * x + s0 * (y - 1) + w1 * u + w0 * v;
      }
    }
  };
  slope == nullptr ? fill(Constant<0>{}) : fill(Constant<1>{});
}

inline void add_weighted(const double* rows, Index count, Index size, const Complex* weights,
                         Complex* out) {
  Index i = 0;
  for (; i + kLanes <= size; i += kLanes) {
    Vec sum = load(out + i);
    for (Index row = 0; row < count; ++row)
      sum += doubled(rows + row * size + i) * repeat(load<Pair>(weights + row));
    store(out + i, sum);
  }
  for (; i < size; ++i) {
    for (Index row = 0; row < count; ++row)
      store(out + i, load<Pair>(out + i) + load<Pair>(weights + row) * rows[row * size + i]);
  }
}

inline void real_products(const Complex* vector, const Complex* others, Index count, Index size,
                          double* out) {
  for (Index first = 0; first < count; first += kPack) {
    const Complex* other[kPack];
    for (Index j = 0; j < kPack; ++j) other[j] = others + lesser(first + j, count - 1) * size;
    Vec sums[kPack] = {};
    Index i = 0;
    for (; i + kLanes <= size; i += kLanes) {
      for (Index j = 0; j < kPack; ++j) sums[j] += load(vector + i) * load(other[j] + i);
    }
    double totals[kPack];
    sum_pack(sums, totals);
    for (Index j = 0; j < kPack && first + j < count; ++j) {
      for (Index k = 2 * i; k < 2 * size; ++k) totals[j] += parts(vector)[k] * parts(other[j])[k];
      out[first + j] = totals[j];
    }
  }
}

inline void add_products(const double* rows, Index count, Index size, double sign, double* square) {
  for (Index i = 0; i < count; i += 2) {
    for (Index first = 0; first <= i; first += kPack) {
      Vec sums[2][kPack] = {};
      for (Index k = 0; k < size; k += kDoubles) {
        const Vec upper = load(rows + i * size + k);
        const Vec lower = load(rows + (i + 1) * size + k);
#pragma GCC unroll 4
        for (Index j = 0; j < kPack; ++j) {
          const Vec other = load(rows + (first + j) * size + k);
          sums[0][j] += upper * other;
          sums[1][j] += lower * other;
        }
      }
      for (Index row = 0; row < 2; ++row) {
        double totals[kPack];
        sum_pack(sums[row], totals);
        for (Index j = 0; j < kPack; ++j) square[(i + row) * count + first + j] += sign * totals[j];
      }
    }
  }
}

}  // namespace dsft::DSFT_VARIANT

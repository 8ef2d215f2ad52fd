// The power in a ring of buckets, its peaks, and what a peak's phases say.
#pragma once

#include "dsft/kernels/buckets.hpp"

namespace dsft::DSFT_VARIANT {

/// Changed blocks are listed this many at a time, so that no branch has to guess which they are.
constexpr Index kListedBlocks = 256;

template <class Visit>
DSFT_INLINE void for_each_changed(const ChangedBlocks blocks, const Visit& visit) {
  for (Index first = blocks.begin; first < blocks.end; first += kListedBlocks) {
    const Index end = first + kListedBlocks < blocks.end ? first + kListedBlocks : blocks.end;
    Index listed[kListedBlocks];
    Index count = 0;
    for (Index block = first; block < end; ++block) {
      listed[count] = block * kPack;
      count += blocks.stamps[block] >= blocks.since ? 1 : 0;
    }
    for (Index i = 0; i < count; ++i) visit(listed[i]);
  }
}

inline void bucket_power(const BucketRing& ring, const ChangedBlocks& blocks, double* power) {
  const double share = ring.share_per_shift;
  with_values(ring, [&](const auto* all_values, auto shifts) {
    for_each_changed(blocks, [=](Index bucket) {
      const auto* values = all_values + bucket * shifts;
      Vec squares[kPack] = {};
      for (Index shift = 0; shift < shifts; shift += kLanes) {
        for (Index i = 0; i < kPack; ++i) {
          const Vec v = load_wide(values + i * shifts + shift);
          squares[i] += v * v;
        }
      }
      for (Vec& sum : squares) sum *= share;
      sum_pack(squares, power + bucket);
    });
  });
}

/// Bit i is set if power[i] is a peak, for a pack of buckets.
DSFT_INLINE unsigned peak_mask(const double* power, const double* thresholds) {
#if defined(__AVX2__)
  const auto middle = load<__m256d>(power);
  const __m256d above = _mm256_cmp_pd(
      middle, _mm256_max_pd(load<__m256d>(thresholds), load<__m256d>(power - 1)), _CMP_GE_OQ);
  return _mm256_movemask_pd(
      _mm256_and_pd(above, _mm256_cmp_pd(middle, load<__m256d>(power + 1), _CMP_GT_OQ)));
#else
  unsigned mask = 0;
  for (int i = 0; i < kPack; ++i) {
    const double bar = thresholds[i] > power[i - 1] ? thresholds[i] : power[i - 1];
    mask |=
        (static_cast<unsigned>(power[i] >= bar) & static_cast<unsigned>(power[i] > power[i + 1]))
        << i;
  }
  return mask;
#endif
}

inline Index list_peaks(const double* power, const ChangedBlocks& blocks, const double* thresholds,
                        int bands, Index* peaks) {
  Index count = 0;
  for_each_changed(blocks, [&](Index bucket) {
    // A pack holds at most two peaks.
    unsigned mask = peak_mask(power + bucket, thresholds + (bucket & (bands - 1)));
    for (int i = 0; i < 2; ++i, mask &= mask - 1) {
      if (peaks != nullptr) peaks[count] = bucket + __builtin_ctz(mask | 1U << kPack);
      count += mask != 0 ? 1 : 0;
    }
  });
  return count;
}

template <class T, class Shifts>
DSFT_INLINE void inspect_with(const T* values, Shifts shifts, const BucketRing& ring, Index bucket,
                              Peak& out) {
  const T* middle = values + bucket * shifts;
  const T* left = values + (bucket == 0 ? ring.count - 1 : bucket - 1) * shifts;
  const T* right = values + on_ring(bucket + 1, ring.count) * shifts;
  Vec sums[kPack] = {};
  for (Index shift = 0; shift < shifts; shift += kLanes) {
    const Vec v = load_wide(middle + shift);
    const Vec squares = v * v;
    sums[0] += squares;
    sums[1] += squares * (squares + swap_parts(squares));
    sums[2] += v * load_wide(left + shift);
    sums[3] += v * load_wide(right + shift);
  }
  for (Vec& sum : sums) sum *= ring.share_per_shift;
  double totals[kPack];
  sum_pack(sums, totals);
  out.power = totals[0];
  out.power_squared = totals[1];
  out.left = totals[2];
  out.right = totals[3];
}

inline void inspect(const BucketRing& ring, Index bucket, Peak& out) {
  with_values(ring,
              [&](auto* values, auto shifts) { inspect_with(values, shifts, ring, bucket, out); });
}

inline void angles(const BucketRing& ring, Index bucket, Index k, double* out) {
  const Turns origin = ring.phases[0].times(k);
  with_values(ring, [&](const auto* all_values, auto shifts) {
    const auto* values = all_values + bucket * shifts;
    const Factor from_first = factor_of(conjugate(repeat(lane_of(load_wide(values), 0))));
    for (Index shift = 0; shift < shifts; shift += kLanes) {
      const Vec z = load_wide(values + shift) * from_first;
      const Vec seen = angle_in_circles<kRoughAngleTerms>(real_parts(z), imag_parts(z));
      for (Index lane = 0; lane < kLanes; ++lane) {
        const auto expected =
            static_cast<std::int64_t>(ring.phases[shift + lane].times(k) - origin);
        out[shift + lane] = seen[2 * lane] - static_cast<double>(expected) * 0x1p-64;
      }
    }
  });
}

inline void band_sums(const double* power, Index rows, int bands, double tiny, double* sums,
                      double* inverse_sums, double* peaks) {
  // A few rows at a time, so that a wide matrix is still read in order.
  constexpr Index kRowsAtOnce = 8;
  for (Index first = 0; first == 0 || first < rows; first += kRowsAtOnce) {
    const Index end = first + kRowsAtOnce < rows ? first + kRowsAtOnce : rows;
    for (Index band = 0; band < bands; band += kDoubles) {
      Vec sum = first == 0 ? Vec{} : load(sums + band);
      Vec inverse_sum = first == 0 ? Vec{} : load(inverse_sums + band);
      Vec peak = first == 0 ? Vec{} : load(peaks + band);
      for (Index row = first; row < end; ++row) {
        const Vec v = load(power + row * bands + band);
        sum += v;
        inverse_sum += 1 / (v + tiny);
        peak = v > peak ? v : peak;
      }
      store(sums + band, sum);
      store(inverse_sums + band, inverse_sum);
      store(peaks + band, peak);
    }
  }
}

}  // namespace dsft::DSFT_VARIANT

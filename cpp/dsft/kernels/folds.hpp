// Known bins in a fold's buckets.
#pragma once

#include "dsft/kernels/lanes.hpp"

namespace dsft::DSFT_VARIANT {

/// Calls `work` with the taps and the rungs: as constants for the usual folds, so that loops
/// unroll.
template <class Work>
DSFT_INLINE void with_shifts(const FoldBuckets& fold, const Work& work) {
  if (fold.taps != kPack) {
    work(Index{fold.taps}, Constant<1>{});
  } else if (fold.rungs == 1) {
    work(Constant<kPack>{}, Constant<1>{});
  } else {
    work(Constant<kPack>{}, Index{fold.rungs});
  }
}

template <class Rungs>
DSFT_INLINE void footprint_of(const FoldBuckets& fold, Rungs rungs, const Index* bins, Lanes* out) {
  out[0] = wave_at(fold.by_tap, bins);
  for (Index rung = 0; rung < rungs; ++rung) out[kPack + rung] = wave_at(fold.by_rung[rung], bins);
  out[1] = out[0] * out[0];
  out[2] = out[1] * out[0];
  out[3] = out[1] * out[1];
}

inline void place_in_fold(const FoldBuckets& fold, const Index* bins, Index count,
                          Complex* footprints) {
  const Index size = kPack + fold.rungs;
  for (Index first = 0; first < count; first += kDoubles) {
    Lanes footprint[kPack + kMostRungs];
    footprint_of(fold, fold.rungs, bins + first, footprint);
    for (Index i = 0; i < size; ++i)
      scatter_lanes(footprint[i], footprints + first * size + i, size);
  }
}

inline void fold_energies(const FoldBuckets& fold, Index count, double* out) {
  with_shifts(fold, [&](auto taps, auto rungs) {
    const Index size = taps * rungs;
    for (Index bucket = 0; bucket < count; bucket += kPack) {
      const Complex* values = fold.values + bucket * size;
      Vec squares[kPack] = {};
      for (Index shift = 0; shift < size; shift += kLanes) {
        for (Index i = 0; i < kPack; ++i) {
          const Vec v = load(values + i * size + shift);
          squares[i] += v * v;
        }
      }
      sum_pack(squares, out + bucket);
    }
  });
}

/// Calls visit(values, wave) for each vector of a bucket, with a footprint's wave there.
template <class Visit>
DSFT_INLINE void along_bucket(const FoldBuckets& fold, Index bucket, const Complex* footprint,
                              Vec first, const Visit& visit) {
  with_shifts(fold, [&](auto taps, auto rungs) {
    Complex* values = fold.values + bucket * taps * rungs;
    for (Index rung = 0; rung < rungs; ++rung) {
      Vec wave = first * factor_at(footprint + kPack + rung);
      for (Index tap = 0; tap < taps; tap += kPack, values += kPack) {
        if (tap > 0) wave = wave * factor_at(footprint + kPack - 1);
        const Factor factor = factor_of(wave);
        for (Index i = 0; i < kPack; i += kLanes) visit(values + i, load(footprint + i) * factor);
      }
    }
  });
}

inline double subtract_in_fold(const FoldBuckets& fold, Index bucket, const Complex* footprint,
                               double real, double imag, bool twin) {
  const Vec kept = twin ? repeat(Pair{2, 0}) : splat(1);
  Vec squares{};
  along_bucket(fold, bucket, footprint, repeat(Pair{real, imag}), [&](Complex* at, Vec wave) {
    const Vec left = load(at) - wave * kept;
    store(at, left);
    squares += left * left;
  });
  return total_of(squares);
}

inline void probe_in_fold(const FoldBuckets& fold, Index bucket, const Complex* footprint,
                          Complex& out) {
  Vec alike{};
  Vec crossed{};
  along_bucket(fold, bucket, footprint, repeat(Pair{1, 0}), [&](const Complex* at, Vec wave) {
    alike += load(at) * wave;
    crossed += swap_parts(load(at)) * wave;
  });
  store(&out, Pair{total_of(alike), total_of(conjugate(crossed))});
}

}  // namespace dsft::DSFT_VARIANT

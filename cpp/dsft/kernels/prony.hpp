// Prony's method, for a fold's bucket in each lane: the few exponentials whose sum it holds.
#pragma once

#include "dsft/kernels/folds.hpp"

namespace dsft::DSFT_VARIANT {

/// Of the largest matrix: three bins and a bucket's values, at the most rungs.
constexpr Index kMostCells = Index{kPack} * kPack * kMostRungs;

/// Fits the first `count` columns to each of the `targets` after them by least squares
/// (Gram-Schmidt), and leaves the misfits there. Writes factors[target][column]. Returns the least
/// energy by which a column differs from those before it.
template <class Rows, class Count, class Targets>
DSFT_INLINE Vec solve(Lanes* columns, Rows rows, Count count, Targets targets, Lanes* factors) {
  Vec least_pivot = splat(__builtin_inf());
  Lanes shares[kMostInBucket][kMostInBucket];
  for (Index i = 0; i < count; ++i) {
    const Lanes* own = columns + i * rows;
    Vec pivot{};
    for (Index t = 0; t < rows; ++t) pivot += powers_of(own[t]);
    least_pivot = pivot > least_pivot ? least_pivot : pivot;
    const Vec inverse = 1 / pivot;
    for (Index j = i + 1; j < count + targets; ++j) {
      Lanes* other = columns + j * rows;
      Lanes dot{};
      for (Index t = 0; t < rows; ++t) dot = dot + conjugate(own[t]) * other[t];
      (j < count ? shares[i][j] : factors[(j - count) * count + i]) = dot * inverse;
      const Lanes taken = dot * -inverse;
      for (Index t = 0; t < rows; ++t) other[t] = plus_product(other[t], taken, own[t]);
    }
  }
  for (Lanes* own = factors; own < factors + targets * count; own += count) {
    for (Index i = count - 2; i >= 0; --i) {
      for (Index j = i + 1; j < count; ++j) own[i] = own[i] - shares[i][j] * own[j];
    }
  }
  return least_pivot;
}

template <class Count>
DSFT_INLINE Vec energy_in(const Lanes* values, Count count) {
  Vec sum{};
  for (Index i = 0; i < count; ++i) sum += powers_of(values[i]);
  return sum;
}

/// Durand and Kerner's iteration, from points that share no symmetry with the roots.
template <class Mask>
void iterate_to_roots(const Lanes* factors, Index count, Mask matters, Lanes* roots) {
  constexpr int kMostSteps = 60;
  // Each step squares the error, so one that is this small in power was the last that mattered.
  constexpr double kSettledStep = 1e-20;
  roots[0] = {splat(0.4), splat(0.9)};
  for (Index i = 1; i < count; ++i) roots[i] = roots[i - 1] * roots[0];
  Vec moved = splat(1);
  for (int step = 0; step < kMostSteps && any_of(matters & (moved > kSettledStep)); ++step) {
    Lanes changes[kMostInBucket];
    for (Index i = 0; i < count; ++i) {
      Lanes value{splat(1), Vec{}};
      Lanes slope = value;
      for (Index j = count - 1; j >= 0; --j) {
        value = value * roots[i] - factors[j];
        if (j != i) slope = slope * (roots[i] - roots[j]);
      }
      changes[i] = conjugate(slope) * value * (1 / powers_of(slope));
    }
    for (Index i = 0; i < count; ++i) roots[i] = roots[i] - changes[i];
    moved = energy_in(changes, count);
  }
}

/// Those of z^count = sum of factors[i] z^i, which lie near the unit circle.
template <class Count, class Mask>
DSFT_INLINE void find_roots(const Lanes* factors, Count count, Mask matters, Lanes* roots) {
  if (count == 1) {
    roots[0] = factors[0];
  } else if (count == 2) {
    const Lanes middle = factors[1] * splat(0.5);
    const Lanes spread = root_of(middle * middle + factors[0]);
    roots[0] = middle + spread;
    roots[1] = middle - spread;
  } else {
    iterate_to_roots(factors, count, matters, roots);
  }
}

/// Predicts each tap from those before it. Steady exponentials obey the same rule backwards.
/// Returns the power of a value's noise, as the misfit shows it.
template <class Taps, class Rungs, class Count>
DSFT_INLINE Vec predict(const Lanes* values, Taps taps, Rungs rungs, Count count, Lanes* factors) {
  Lanes columns[kMostCells];
  Lanes* next = columns;
  for (Index i = 0; i <= count; ++i) {
    for (Index rung = 0; rung < rungs; ++rung) {
      for (Index t = 0; t < taps - count; ++t) {
        *next++ = values[rung * taps + t + i];
        if (count > 1) *next++ = conjugate(values[rung * taps + t + count - i]);
      }
    }
  }
  const Index rows = rungs * (taps - count) * (count > 1 ? 2 : 1);
  solve(columns, rows, count, Constant<1>{}, factors);
  return energy_in(columns + count * rows, rows) /
         ((1 + energy_in(factors, count)) * static_cast<double>(rows));
}

/// Each rung refines a turn by the phase that its exponential has there.
template <class Taps, class Count>
DSFT_INLINE void climb(const FoldBuckets& fold, const Lanes* values, Taps taps, Count count,
                       const Lanes* roots, Vec* turns) {
  Lanes columns[kMostCells];
  for (Index i = 0; i < count; ++i) {
    columns[i * taps] = {splat(1), Vec{}};
    for (Index t = 1; t < taps; ++t) columns[i * taps + t] = columns[i * taps + t - 1] * roots[i];
  }
  for (Index i = 0; i < taps * fold.rungs; ++i) columns[count * taps + i] = values[i];
  Lanes sizes[kPack * kMostRungs];
  solve(columns, taps, count, Index{fold.rungs}, sizes);
  for (Index rung = 1; rung < fold.rungs; ++rung) {
    const double height = fold.heights[rung];
    for (Index i = 0; i < count; ++i) {
      const Lanes turned = conjugate(sizes[i]) * sizes[rung * count + i];
      const Vec miss =
          angle_in_circles<kRoughAngleTerms>(turned.real, turned.imag) - turns[i] * height;
      turns[i] += (miss - ((miss + 0x1.8p52) - 0x1.8p52)) * (1 / height);
    }
  }
}

/// Calls work(taps, rungs, count, first, values) for each vector of the job's buckets.
template <class Work>
DSFT_INLINE void with_buckets(const FoldBuckets& fold, const PronyJob& job, const Work& work) {
  const auto run = [&](auto taps, auto rungs, auto count) __attribute__((noinline)) {
    for (Index first = 0; first < job.size; first += kDoubles) {
      const Complex* from[kDoubles];
      for (Index lane = 0; lane < kDoubles; ++lane)
        from[lane] = fold.values + job.buckets[first + lane] * taps * rungs;
      Lanes values[kPack * kMostRungs];
      for (Index i = 0; i < taps * rungs; ++i) values[i] = gather_lanes(from, i);
      work(taps, rungs, count, first, values);
    }
  };
  with_shifts(fold, [&](auto taps, auto rungs) {
    if constexpr (!std::is_same_v<decltype(taps), Index>) {
      if (job.count == 1) return run(taps, rungs, Constant<1>{});
      if (job.count == 2) return run(taps, rungs, Constant<2>{});
    }
    run(Index{taps}, Index{rungs}, Index{job.count});
  });
}

inline void find_turns(const FoldBuckets& fold, const PronyJob& job) {
  with_buckets(fold, job, [&](auto taps, auto rungs, auto count, Index first, const Lanes* values) {
    Lanes factors[kMostInBucket];
    const Vec noise = predict(values, taps, rungs, count, factors);
    const auto fits = noise <= load(job.misfits + first);
    store(job.misfits + first, fits ? noise : splat(__builtin_inf()));
    if (!any_of(fits)) return;
    Lanes roots[kMostInBucket];
    find_roots(factors, count, fits, roots);
    Vec turns[kMostInBucket];
    for (Index i = 0; i < count; ++i)
      turns[i] = angle_in_circles<kExactAngleTerms>(roots[i].real, roots[i].imag);
    if (rungs > 1) climb(fold, values, taps, count, roots, turns);
    for (Index i = 0; i < count; ++i) store(job.turns + i * kPronyBatch + first, turns[i]);
  });
}

inline void fit_bins(const FoldBuckets& fold, const PronyJob& job) {
  with_buckets(fold, job, [&](auto taps, auto rungs, auto count, Index first, const Lanes* values) {
    const Index rows = taps * rungs;
    const Index size = kPack + rungs;
    Lanes columns[kMostCells];
    for (Index i = 0; i < count; ++i) {
      Lanes footprint[kPack + kMostRungs];
      footprint_of(fold, rungs, job.bins + i * kPronyBatch + first, footprint);
      for (Index j = 0; j < size; ++j)
        scatter_lanes(footprint[j], job.footprints + (first * count + i) * size + j, count * size);
      for (Index rung = 0; rung < rungs; ++rung) {
        Lanes* run = columns + i * rows + rung * taps;
        for (Index t = 0; t < kPack; ++t) run[t] = footprint[t] * footprint[kPack + rung];
        for (Index t = kPack; t < taps; ++t) run[t] = run[t - kPack] * footprint[kPack - 1];
      }
    }
    Lanes* const left = columns + count * rows;
    for (Index t = 0; t < rows; ++t) left[t] = values[t];
    Lanes factors[kMostInBucket];
    store(job.pivots + first, solve(columns, rows, count, Constant<1>{}, factors));
    store(job.misfits + first, energy_in(left, rows));
    for (Index i = 0; i < count; ++i)
      scatter_lanes(factors[i], job.values + first * count + i, count);
  });
}

}  // namespace dsft::DSFT_VARIANT

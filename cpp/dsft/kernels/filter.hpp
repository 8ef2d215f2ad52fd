// The filter bank's arithmetic: weight each window, fold it, take a DFT across the bands, and
// turn each band by the node's fraction. A vector holds the same tap of several windows.
#pragma once

#include "dsft/kernels/fft.hpp"
#include "dsft/kernels/phasors.hpp"

namespace dsft::DSFT_VARIANT {

/// Fractions lie in [0, 1) for an even number of taps and in [-1/2, 1/2) for an odd one.
template <class T>
DSFT_INLINE T polynomial_argument(const FilterJob& job, T fraction) {
  return 2 * fraction - (job.taps % 2 == 0 ? 1.0 : 0.0);
}

/// Folds the windows from `window` on into one column of folded[band][window].
template <class T, class Weight>
DSFT_INLINE void fold(const FilterJob& job, Index window, const Weight& weight) {
  using V = VectorOf<T>;
  const Index taps = job.taps;
  const Index bands = job.bands.length;
  const Index width = job.rows * job.lanes;
  const Complex* const samples = job.samples + window * taps;
  T* const column = reinterpret_cast<T*>(job.scratch) + window;
  Index band = -((taps - 1) / 2);
  while (band < 0) band += bands;
  const auto tap_at = [&](Index tap) {
    if constexpr (std::is_same_v<V, Vec>) {
      return gather(samples + tap, taps) * weight(tap);
    } else {
      return gather_floats(samples + tap, taps) * weight(tap);
    }
  };
  const auto fold_into = [&](Index begin, Index end, const auto& sum_from) {
    for (Index first = begin; first < end; ++first) {
      store(column + band * width, sum_from(first));
      band = band + 1 == bands ? 0 : band + 1;
    }
  };
  // The default method's windows fold one to three taps into a band.
  const auto clamped = [=](Index count) { return count < 0 ? 0 : count < bands ? count : bands; };
  const Index more = clamped(taps - 3 * bands);
  const Index three = clamped(taps - 2 * bands);
  const Index two = clamped(taps - bands);
  fold_into(0, more, [&](Index first) {
    V sum{};
    for (Index tap = first; tap < taps; tap += bands) sum += tap_at(tap);
    return sum;
  });
  fold_into(more, three,
            [&](Index tap) { return tap_at(tap) + tap_at(tap + bands) + tap_at(tap + 2 * bands); });
  fold_into(three, two, [&](Index tap) { return tap_at(tap) + tap_at(tap + bands); });
  fold_into(two, clamped(taps), tap_at);
  fold_into(clamped(taps), bands, [](Index) { return V{}; });
}

/// Memory is kept busy with the next block: half of a pack's windows during each of two loops.
DSFT_INLINE void fetch_ahead(const std::uintptr_t* two_windows, Index step, std::uintptr_t stride) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): it may lie past the array
  __builtin_prefetch(reinterpret_cast<const void*>(two_windows[step & 1] + (step & ~1) * stride), 0,
                     2);
}

/// Rows of whole-sample shifts of one node, which share their weights and their turns.
template <class T, class Lanes>
void filter_rows(const FilterJob job, Lanes lanes, T* out) {
  using V = VectorOf<T>;
  const Index bands = job.bands.length;
  const Index width = job.rows * lanes;
  T* const folded = reinterpret_cast<T*>(job.scratch);
  T* const turns = folded + width * bands;
  auto* const weights = reinterpret_cast<double*>(job.scratch + (width + kPack) * bands);

  for (Index row = 0; row < job.rows; ++row) {
    evaluate(job.weights, polynomial_argument(job, job.fractions[row]), weights);
    for (Index i = 0; !std::is_same_v<V, Vec> && i < job.weights.stride; i += kDoubles)
      store(reinterpret_cast<float*>(weights) + i,
            __builtin_convertvector(load(weights + i), NarrowVec));
    for (Index lane = 0; lane < lanes; lane += kLanesOf<T>) {
      const std::uintptr_t* ahead = job.ahead + row * lanes + lane / kPack * kPack;
      fold<T>(job, row * lanes + lane, [&](Index tap) {
        if (lane % kPack == 0) fetch_ahead(ahead, tap, job.ahead_stride);
        return load<RealOf<V>>(reinterpret_cast<RealOf<V>*>(weights) + tap);
      });
    }
  }
  fft(job.bands, folded, width);

  const std::uintptr_t stride_per_band = job.ahead_stride * (job.taps / bands);
  constexpr double kCounting[kPack] = {0, 1, 2, 3};
  for (Index row = 0; row < job.rows; ++row) {
    // Two chains hide the latency.
    const double step = job.fractions[row] / static_cast<double>(bands);
    const Vec hop = phasor_of_circles(splat(step * kLanes));
    const Factor leap = factor_of(hop * factor_of(hop));
    Vec turn = phasor_of_circles(doubled(kCounting) * step) * job.scale;
    Vec next = turn * factor_of(hop);
    for (Index band = 0; band < bands; band += 2 * kLanes, turn = turn * leap, next = next * leap) {
      store_wide(turns + band, turn);
      store_wide(turns + band + kLanes, next);
    }

    T* to = out + row * bands * lanes;
    for (Index band = 0; band < bands; ++band, to += lanes) {
      const auto factor = factor_at<V>(turns + band);
      const T* from = folded + job.bands.rows[band] * width + row * lanes;
      for (Index lane = 0; lane < lanes; lane += kLanesOf<T>) {
        if (lane % kPack == 0)
          fetch_ahead(job.ahead + row * lanes + lane + 2, band, stride_per_band);
        store(to + lane, load_own(from + lane) * factor);
      }
    }
  }
}

/// Memory is kept busy with the next block's windows, as many as are worked on.
DSFT_INLINE void fetch_windows(const FilterJob& job, Index first, Index taps) {
  for (Index lane = 0; lane < kLanes; ++lane) {
    for (Index tap = 0; tap < taps + 3; tap += 4) {
      const std::uintptr_t place =
          job.ahead[first + lane] + (tap < taps ? tap : taps - 1) * job.ahead_stride;
      // NOLINTNEXTLINE(performance-no-int-to-ptr): it may lie past the array
      __builtin_prefetch(reinterpret_cast<const void*>(place), 0, 2);
    }
  }
}

/// Nodes that have nothing in common.
inline void filter_nodes(const FilterJob job, Complex* out) {
  const Index bands = job.bands.length;
  const PolynomialTable& table = job.weights;
  Complex* const weights = job.scratch + job.rows * bands;

  for (Index node = 0; node < job.rows; node += kLanes) {
    fetch_windows(job, node, job.taps);
    const Vec x = polynomial_argument(job, doubled(job.fractions + node));
    const Vec x2 = x * x;
    // The window is even, so tap `taps - 1 - t` is tap `t` at -x.
    for (Index tap = 0; 2 * tap < job.taps; ++tap) {
      const double* row = table.coefficients + tap;
      Vec odd{};
      Vec even{};
      for (int term = 0; term < table.terms; term += 2, row += 2 * Index{table.stride}) {
        odd = odd * x2 + row[0];
        even = even * x2 + row[table.stride];
      }
      store(weights + (job.taps - 1 - tap) * kLanes, even - odd * x);
      store(weights + tap * kLanes, even + odd * x);
    }
    fold<Complex>(job, node, [&](Index tap) { return load(weights + tap * kLanes); });
  }
  fft(job.bands, job.scratch, job.rows);

  for (Index node = 0; node < job.rows; node += kLanes) {
    const Vec step = doubled(job.fractions + node) * (1 / static_cast<double>(bands));
    const Factor leap = factor_of(phasor_of_circles(step));
    Vec turn = repeat(Pair{job.scale, 0});
    for (Index band = 0; band < bands; ++band, turn = turn * leap) {
      const Vec v = load(job.scratch + job.bands.rows[band] * job.rows + node) * factor_of(turn);
      for (Index lane = 0; lane < kLanes; ++lane) {
        store(out + (node + lane) * bands + band, Pair{v[2 * lane], v[2 * lane + 1]});
      }
    }
  }
}

/// The same for DMSFT's four bands and few taps, where everything stays in registers.
template <Index Taps>
void filter_nodes_in_four(const FilterJob job, Complex* out) {
  constexpr Index kBands = 4;
  constexpr Index kMiddle = Taps / 2;
  const PolynomialTable table = job.weights;
  // In a loop of their own, the long chains of these overlap.
  for (Index node = 0; node < job.rows; node += kLanes)
    store(job.scratch + node, phasor_of_circles(doubled(job.fractions + node) * (1.0 / kBands)));
  for (Index node = 0; node < job.rows; node += kLanes) {
    fetch_windows(job, node, Taps);
    const Vec x = 2 * doubled(job.fractions + node);
    const Vec x2 = x * x;
    Vec odd[kMiddle + 1] = {};
    Vec even[kMiddle + 1] = {};
    const double* row = table.coefficients;
    for (int term = 0; term < table.terms; term += 2, row += 2 * Index{table.stride}) {
#pragma GCC unroll 8
      for (Index tap = 0; tap <= kMiddle; ++tap) {
        odd[tap] = odd[tap] * x2 + row[tap];
        even[tap] = even[tap] * x2 + row[table.stride + tap];
      }
    }
    const Complex* samples = job.samples + node * Taps;
    Vec v[kBands] = {};
#pragma GCC unroll 8
    for (Index tap = 0; tap <= kMiddle; ++tap) {
      v[(tap - kMiddle) & 3] += gather(samples + tap, Taps) * (even[tap] + odd[tap] * x);
      if (tap < kMiddle)
        v[(kMiddle - tap) & 3] +=
            gather(samples + Taps - 1 - tap, Taps) * (even[tap] - odd[tap] * x);
    }
    butterfly<kBands>(v);

    const Factor leap = factor_of(load(job.scratch + node));
    Vec turn = load(job.scratch + node) * job.scale;
#pragma GCC unroll 4
    for (Index band = 0; band < kBands; ++band) {
      const Vec turned = band == 0 ? v[0] * job.scale : v[band] * factor_of(turn);
      if (band > 0) turn = turn * leap;
      for (Index lane = 0; lane < kLanes; ++lane)
        store(out + (node + lane) * kBands + band, lane_of(turned, lane));
    }
  }
}

// The job goes by value: no store can then alias it.
template <class T>
void filter(const FilterJob& job, T* out) {
  if constexpr (std::is_same_v<T, Complex>) {
    if (job.lanes == 1) {
      switch (job.bands.length == 4 ? job.taps : 0) {
        case 9: filter_nodes_in_four<9>(job, out); break;
        case 13: filter_nodes_in_four<13>(job, out); break;
        default: filter_nodes(job, out); break;
      }
      return;
    }
  }
  switch (job.lanes) {
    case kPack: filter_rows(job, Constant<kPack>{}, out); break;
    case 2 * kPack: filter_rows(job, Constant<2 * Index{kPack}>{}, out); break;
    default: filter_rows(job, Index{job.lanes}, out); break;
  }
}

}  // namespace dsft::DSFT_VARIANT

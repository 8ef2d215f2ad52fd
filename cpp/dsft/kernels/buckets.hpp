// Bins in a ring of buckets. A vector holds several shifts of one bucket.
#pragma once

#include "dsft/kernels/phasors.hpp"

namespace dsft::DSFT_VARIANT {

DSFT_INLINE Index on_ring(Index bucket, Index count) {
  return bucket >= count ? bucket - count : bucket;
}

/// Calls `work` with the ring's values in their own type, and with the number of shifts: as a
/// constant for the two usual counts, so that its loops unroll.
template <class Work>
DSFT_INLINE void with_values(const BucketRing& ring, const Work& work) {
  const auto with_shifts = [&](auto* values) {
    if (ring.shifts == kPack) {
      work(values, Constant<kPack>{});
    } else if (ring.shifts == 2 * kPack) {
      work(values, Constant<2 * Index{kPack}>{});
    } else {
      work(values, Index{ring.shifts});
    }
  };
  ring.is_single ? with_shifts(static_cast<Single*>(ring.values))
                 : with_shifts(static_cast<Complex*>(ring.values));
}

inline Index place(const BucketRing& ring, Index k, double* footprint) {
  const Wide position = static_cast<Wide>(ring.position.times(k)) * static_cast<Wide>(ring.count);
  const auto past_bucket = static_cast<std::int64_t>(static_cast<std::uint64_t>(position) >> 1);
  evaluate(ring.gains, static_cast<double>(past_bucket) * 0x1p-62 - 1, footprint);
  const Ratio* const phases = ring.phases;
  for (Index shift = 0, shifts = ring.shifts; shift < shifts; shift += kLanes) {
    store(footprint + kFootprint + 2 * shift,
          phasor_of_turns([&](Index lane) { return phases[shift + lane].times(k); }));
  }
  return on_ring(static_cast<Index>(position >> 64) + ring.count - kLeftOfBin, ring.count);
}

/// Subtracts along the ring from bucket `first`, in either direction.
template <Index Direction, class T, class Shifts>
DSFT_INLINE void subtract_along(Index count, T* values, Shifts shifts, Index first,
                                const double* footprint, const Factor& factor) {
  const Index last = first + Direction * (kFootprint - 1);
  const auto run = [&](const auto& bucket_at) {
    for (Index shift = 0; shift < shifts; shift += kLanes) {
      Vec wave = load(footprint + kFootprint + 2 * shift) * factor;
      if (Direction < 0) wave = conjugate(wave);
      for (Index t = 0; t < kFootprint; ++t) {
        T* at = values + bucket_at(t) * shifts + shift;
        store_wide(at, load_wide(at) - wave * footprint[t]);
      }
    }
  };
  if (last >= 0 && last < count) {
    run([=](Index t) { return first + Direction * t; });
  } else {
    run([=](Index t) { return (first + count + Direction * t) % count; });
  }
}

inline void subtract(const BucketRing& ring, Index first, const double* footprint,
                     const Complex& value, bool twin) {
  const Factor factor = factor_at(&value);
  with_values(ring, [&](auto* values, auto shifts) {
    subtract_along<1>(ring.count, values, shifts, first, footprint, factor);
    if (twin)
      subtract_along<-1>(ring.count, values, shifts, on_ring(ring.count - first, ring.count),
                         footprint, factor);
  });
}

template <class T, class Shifts>
DSFT_INLINE void probe_with(const T* values, Shifts shifts, const BucketRing& ring, Index first,
                            const double* footprint, Probe& out) {
  // Weights that go as the squared gains lose little to noise and let in little of a neighbour.
  const double left_gain = footprint[kLeftOfBin];
  const double right_gain = footprint[kLeftOfBin + 1];
  const double unit =
      1 / (left_gain * left_gain * left_gain + right_gain * right_gain * right_gain);
  const double left_weight = left_gain * left_gain * unit;
  const double right_weight = right_gain * right_gain * unit;

  const T* left = values + on_ring(first + kLeftOfBin, ring.count) * shifts;
  const T* right = values + on_ring(first + kLeftOfBin + 1, ring.count) * shifts;
  Vec sum{};
  Vec tilt{};
  Vec squares{};
  for (Index shift = 0; shift < shifts; shift += kLanes) {
    const Factor unturn = factor_of(conjugate(load(footprint + kFootprint + 2 * shift)));
    const Vec at_left = load_wide(left + shift) * unturn;
    const Vec at_right = load_wide(right + shift) * unturn;
    sum += at_left * left_weight + at_right * right_weight;
    tilt += at_left * right_gain - at_right * left_gain;
  }
  const double share = ring.share_per_shift;
  const Pair mean = sum_lanes(sum) * share;
  for (Index shift = 0; shift < shifts; shift += kLanes) {
    const Vec wave = load(footprint + kFootprint + 2 * shift) * factor_of(repeat(mean));
    const Vec misfit =
        load_wide(left + shift) * left_weight + load_wide(right + shift) * right_weight - wave;
    squares += misfit * misfit;
  }
  const Pair spread = sum_lanes(squares) * ring.share_per_freedom;
  // A neighbour that happens to turn in step with the bin shows only as a tilt between the buckets.
  const Pair mean_tilt = sum_lanes(tilt) * share;
  const double scatter = spread[0] + spread[1];
  const double tilt_power = mean_tilt[0] * mean_tilt[0] + mean_tilt[1] * mean_tilt[1];
  out.mean_real = mean[0];
  out.mean_imag = mean[1];
  out.scatter = scatter > tilt_power ? scatter : tilt_power;
  out.left = left_weight;
  out.right = right_weight;
}

inline void probe(const BucketRing& ring, Index first, const double* footprint, Probe& out) {
  with_values(ring, [&](auto* values, auto shifts) {
    probe_with(values, shifts, ring, first, footprint, out);
  });
}

}  // namespace dsft::DSFT_VARIANT

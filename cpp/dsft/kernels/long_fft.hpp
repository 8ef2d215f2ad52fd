// What a long DFT does between its batches of short ones.
#pragma once

#include "dsft/kernels/phasors.hpp"

namespace dsft::DSFT_VARIANT {

inline void multiply(const Complex* a, const Complex* b, Index count, Complex* out) {
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) store(out + i, load(a + i) * factor_of(load(b + i)));
  for (; i < count; ++i) store(out + i, lane_of(repeat(load<Pair>(a + i)) * factor_at(b + i), 0));
}

inline void copy_rows(const CopyJob& shared) {
  const CopyJob job = shared;  // no store can alias a copy
  const auto source_of = [&](Index row) {
    return job.from + (job.order == nullptr ? row : job.order[row]) * job.from_stride;
  };
  for (Index row = 0; row < job.rows; ++row) {
    if (job.ahead > 0 && row + job.ahead < job.rows) {
      for (Index i = 0; i < job.columns; i += kPack) {
        __builtin_prefetch(source_of(row + job.ahead) + i);
        __builtin_prefetch(job.to + (row + job.ahead) * job.to_stride + i, 1);
      }
    }
    const Complex* from = source_of(row);
    Complex* to = job.to + row * job.to_stride;
    Index i = 0;
    for (; i + kPack <= job.columns; i += kPack) {
      for (Index j = i; j < i + kPack; j += kLanes) store(to + j, load(from + j));
    }
    for (; i < job.columns; ++i) store(to + i, load<Pair>(from + i));
  }
}

inline void turn_strip(const StripJob& shared) {
  const StripJob job = shared;  // no store can alias a copy
  // A cache line of each output row at a time, since the rows may all fall into one set.
  for (Index first = 0; first < job.frequencies; first += kPack) {
    const Index count = job.frequencies - first < kPack ? job.frequencies - first : kPack;
    Factor by_frequency[kPack];
    const Complex* rows[kPack];
    for (Index i = 0; i < kPack; ++i) {
      const Index frequency = first + (i < count ? i : 0);
      by_frequency[i] = factor_at(job.by_frequency + frequency);
      rows[i] = job.strip + job.rows[frequency] * job.width;
    }
    for (Index column = 0; column < job.columns; column += kLanes) {
      Vec turned[kPack];
      for (Index i = 0; i < kPack; ++i) {
        const Vec twiddle = load(job.by_column + (first + i) * job.width + column);
        turned[i] = load(rows[i] + column) * by_frequency[i] * factor_of(twiddle);
      }
      Complex* const to = job.out + column * job.frequencies + first;
      const auto put = [&](auto lanes, auto values) {
        for (Index lane = 0; lane < lanes; ++lane) {
          for (Index i = 0; i < values; ++i)
            store(to + lane * job.frequencies + i, lane_of(turned[i], lane));
        }
      };
      if (count == kPack && column + kLanes <= job.columns) {
        put(Constant<kLanes>{}, Constant<kPack>{});
      } else {
        put(job.columns - column < kLanes ? job.columns - column : kLanes, count);
      }
    }
  }
}

inline void chirp_spectrum(const ChirpJob& shared) {
  const ChirpJob job = shared;
  // In a loop of their own, the long chains of these overlap.
  for (Index i = 0; i < job.count; i += kLanes) {
    store(job.turns + i, phasor_of_turns([&](Index lane) {
            const auto f = static_cast<std::uint64_t>(job.first + job.offsets[i + lane]);
            return static_cast<Turns>(job.curvature * f * f >> 64);
          }));
  }
  const Factor first_z = factor_at(job.of_first);
  const Factor first_u = factor_at(job.of_first + 1);
  for (Index i = 0; i < job.count; i += kLanes) {
    const Vec z = load(job.z + i) * first_z;
    const Vec z2 = z * factor_of(z);
    const Vec z4 = z2 * factor_of(z2);
    const Vec u = load(job.u + i) * first_u;
    const Vec u2 = u * factor_of(u);
    const Vec start = load(job.turns + i);
    const auto pair = [&](Index q) {
      return repeat(load<Pair>(job.weights + q)) + z4 * factor_at(job.weights + q + kPack);
    };
    const Vec later = start * factor_of(z);
    const Vec terms[kPack] = {pair(0) * factor_of(start), pair(1) * factor_of(later),
                              pair(2) * factor_of(start * factor_of(z2)),
                              pair(3) * factor_of(later * factor_of(z2))};
    const Vec odd = times_minus_i(terms[3] - terms[1]);
    const Vec phases[kPack] = {(terms[0] + terms[2]) + (terms[1] + terms[3]),
                               (terms[0] - terms[2] + odd) * factor_of(u),
                               ((terms[0] + terms[2]) - (terms[1] + terms[3])) * factor_of(u2),
                               (terms[0] - terms[2] - odd) * factor_of(u2 * factor_of(u))};
    for (Index lane = 0; lane < kLanes; ++lane) {
      for (Index d = 0; d < kPack; ++d)
        store(job.spectrum + (i + lane) * kPack + d, lane_of(phases[d], lane));
    }
    store(job.turns + i, conjugate(u2 * factor_of(u2)));
  }
}

inline void mix_phases(const Complex* spectrum, const Complex* turns, Index rows, Complex* data) {
  // The lags of several rows are laid out first: a load that straddles two fresh stores would
  // stall.
  constexpr Index kAtOnce = 16;
  for (Index first = 0; first < rows; first += kAtOnce) {
    const Index count = rows - first < kAtOnce ? rows - first : kAtOnce;
    alignas(64) double lags[kAtOnce][4 * kPack];
    for (Index row = 0; row < count; ++row) {
      const Factor turn = factor_at(turns + first + row);
      for (Index i = 0; i < kPack; i += kLanes) {
        const Vec own = conjugate(load(spectrum + (first + row) * kPack + i));
        store(&lags[row][2 * i], own);
        store(&lags[row][2 * (kPack + i)], own * turn);
      }
    }
    for (Index row = 0; row < count; ++row, data += kPack) {
      Vec by_real[kPack / kLanes] = {};
      Vec by_imag[kPack / kLanes] = {};
      for (Index phase = 0; phase < kPack; ++phase) {
        for (Index i = 0; i < kPack / kLanes; ++i) {
          const Vec lag = load(&lags[row][2 * (phase + i * kLanes)]);
          by_real[i] += lag * parts(data)[2 * phase];
          by_imag[i] += lag * parts(data)[2 * phase + 1];
        }
      }
      for (Index i = 0; i < kPack / kLanes; ++i)
        store(data + i * kLanes, by_real[i] - times_minus_i(by_imag[i]));
    }
  }
}

inline void untangle(const Complex& first, const Complex* steps, Index count, Complex* low,
                     Complex* high) {
  const Factor start = factor_at(&first);
  const auto run = [&](Index i, auto lanes) {
    const Index stride = lanes == 1 ? 0 : 1;
    const Vec rising = gather(low + i, stride);
    const Vec falling = conjugate(gather(high - i, -stride));
    const Vec even = (rising + falling) * 0.5;
    const Vec odd =
        times_minus_i(rising - falling) * 0.5 * factor_of(gather(steps + i, stride) * start);
    for (Index lane = 0; lane < lanes; ++lane) {
      store(low + i + lane, lane_of(even + odd, lane));
      store(high - i - lane, lane_of(conjugate(even - odd), lane));
    }
  };
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) run(i, Constant<kLanes>{});
  for (; i < count; ++i) run(i, Constant<1>{});
}

}  // namespace dsft::DSFT_VARIANT

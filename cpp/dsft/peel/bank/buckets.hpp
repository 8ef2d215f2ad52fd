// A ring of p * B buckets at a few shifts, and where in it each known bin lies.
//
// The nodes are T - r/p mod N, plus the fraction r/p, for r in [0, p): p points spread evenly
// over the signal. A p-point DFT of each band then leaves bin k at the ring position
// (k / p mod N) * p * B / N, in the band of its frequency, with the window's shape around it.
#pragma once

#include <array>

#include "dsft/core/buffer.hpp"
#include "dsft/peel/bank/bank_shape.hpp"
#include "dsft/peel/bank/ladder.hpp"
#include "dsft/peel/bins.hpp"

namespace dsft {

class Buckets {
 public:
  /// Buckets share a time stamp in blocks.
  static constexpr Index kBlock = kPack;

  /// Makes room, for the sampler to fill. `step` is 1 / p mod N; each shift has its origin T.
  void reset(const Kernels& kernels, const BankShape& shape, Index length, Index step,
             const Index* origins);

  /// Works out where the bin in this slot falls.
  void place(Index slot, Index k) {
    probes_[slot].time = 0;
    firsts_[slot] = kernels_->place(ring_, k, footprint(slot));
  }

  void reserve_slots(Index count) {
    if (count > slots_) make_room(count);
    placed_ = count;
  }

  void subtract(Index slot, Complex value, bool twin, Time now) {
    const Index first = firsts_[slot];
    kernels_->subtract(ring_, first, footprint(slot), value, twin);
    stamp(first, now);
    if (twin) stamp(mod(ring_.count - first - (kFootprint - 1), ring_.count), now);
  }

  /// The same, for a bin whose value has changed. That moves its own reading and nothing else.
  void correct(Index slot, Complex change, bool twin, Time now) {
    Memo& memo = probes_[slot];
    const bool is_current = memo.time > changed(slot) && !(twin && is_near_twin(slot));
    subtract(slot, change, twin, now);
    if (!is_current) return;
    memo.probe.mean_real -= change.real();
    memo.probe.mean_imag -= change.imag();
    memo.time = now + 1;
  }

  /// Starts fetching what subtract() and probe() will need.
  void prefetch(Index slot) const {
    const auto* bytes = static_cast<const char*>(ring_.values) + firsts_[slot] * bucket_bytes_;
    const Index left = std::min<Index>(kFootprint, ring_.count - firsts_[slot]);
    for (Index at = 0; at < left * bucket_bytes_; at += 64) __builtin_prefetch(bytes + at, 1);
    __builtin_prefetch(footprint(slot));
    __builtin_prefetch(footprint(slot) + kFootprint);
  }

  [[nodiscard]] const Probe& probe(Index slot) const {
    Memo& memo = probes_[slot];
    if (memo.time <= changed(slot)) {
      kernels_->probe(ring_, firsts_[slot], footprint(slot), memo.probe);
      memo.time = last_change_ + 1;
    }
    return memo.probe;
  }

  /// The slot's bin lies between this bucket and the next.
  [[nodiscard]] Index left_of(Index slot) const { return on_ring(firsts_[slot] + kLeftOfBin); }
  [[nodiscard]] Index on_ring(Index m) const { return m >= ring_.count ? m - ring_.count : m; }

  /// When those two last changed.
  [[nodiscard]] Time changed(Index slot) const {
    const Index left = left_of(slot);
    return std::max(stamps_[left / kBlock], stamps_[on_ring(left + 1) / kBlock]);
  }

  [[nodiscard]] Time last_change() const { return last_change_; }
  [[nodiscard]] const Time* stamps() const { return stamps_.data(); }
  [[nodiscard]] const BucketRing& ring() const { return ring_; }

  [[nodiscard]] Index bytes() const {
    return values_.bytes() + stamps_.bytes() + footprints_.bytes() + firsts_.bytes() +
           probes_.bytes();
  }

 private:
  struct Memo {
    Probe probe;
    Time time = 0;  // it holds if its buckets last changed before this
  };

  [[nodiscard]] bool is_near_twin(Index slot) const {
    const Index twice = on_ring(2 * left_of(slot));
    return std::min(twice, ring_.count - twice) <= kFootprint;
  }
  [[nodiscard]] Index footprint_size() const { return kFootprint + 2 * Index{ring_.shifts}; }
  [[nodiscard]] double* footprint(Index slot) const {
    return &footprints_[slot * footprint_size()];
  }

  void make_room(Index count);

  void stamp(Index first, Time now) {
    stamps_[first / kBlock] = now;
    stamps_[on_ring(first + kBlock) / kBlock] = now;
    stamps_[on_ring(first + kFootprint - 1) / kBlock] = now;
    last_change_ = now;
  }

  const Kernels* kernels_ = nullptr;
  std::array<Ratio, tuning::kMostShifts> phases_{};
  BucketRing ring_;
  Index bucket_bytes_ = 0;
  Buffer<std::byte> values_;  // [bucket][shift]
  Buffer<Time> stamps_;       // [block]
  Time last_change_ = 0;

  Buffer<double> footprints_;  // [slot]
  Buffer<Index> firsts_;       // [slot]
  Buffer<Memo> probes_;        // [slot]
  Index slots_ = 0;
  Index placed_ = 0;
};

}  // namespace dsft

// One round of peeling: the signal hashed into a ring of p * B buckets, at a few shifts.
//
// The nodes are T - r/p mod N, plus the fraction r/p, for r in [0, p): p points spread evenly
// over the signal. A p-point DFT of each band then leaves bin k at the ring position
// (k / p mod N) * p * B / N, in the band of its frequency, with the window's shape around it.
#pragma once

#include <array>

#include "dsft/filter/filter_bank.hpp"
#include "dsft/filter/kaiser.hpp"
#include "dsft/peel/ladder.hpp"

namespace dsft {

struct RoundShape {
  const KaiserShape* window = nullptr;
  Index prime = 0;
  int bands = 0;  // a power of two
  int shifts = 0;

  [[nodiscard]] Index buckets() const { return prime * bands; }
  [[nodiscard]] Index values() const { return buckets() * shifts; }
  [[nodiscard]] Index samples() const {
    return static_cast<Index>(window->taps_per_band * bands) * prime * shifts;
  }
  /// White noise of energy E puts E / resolution into each bucket.
  [[nodiscard]] double resolution() const {
    return static_cast<double>(buckets()) * window->taps_per_band * window->efficiency;
  }
  [[nodiscard]] double information() const { return resolution() * shifts; }
};

/// What is left in a round's buckets. All but `energy` and `limit` are powers of one bucket.
struct Levels {
  double loudest_mean = 0;
  double loudest_noise = 0;
  double quietest_noise = 0;
  double average_noise = 0;
  double peak = 0;
  double energy = 0;  // of the residual
  double limit = 0;   // no bin of the residual is larger
};

/// What is left of one bin in one round.
struct Reading {
  Complex value;
  double variance = 0;
};

class Round {
 public:
  /// Buckets share a time stamp in blocks, so that only what changed is looked at again.
  static constexpr Index kBlock = kPack;
  using Time = std::uint32_t;

  /// Draws the origin and the shifts, reads the windows and fills the buckets.
  void sample(Context& context, Source& source, const RoundShape& shape, const Filter& filter,
              Nodes& nodes, Random& random, double scale);

  void rescale(double factor);

  /// Works out where the bin in this slot falls. Slots are placed in rising order.
  void place(Index slot, Index k) {
    if (slot >= slots_) make_room(slot + 1);
    placed_ = slot + 1;
    firsts_[slot] = kernels_->place(ring_, k, footprint(slot));
  }

  void reserve_slots(Index count) {
    if (count > slots_) make_room(count);
  }

  /// Counts a placed bin against the two bands that it lies between.
  void occupy(Index slot, bool twin) {
    for (const Index bucket : {firsts_[slot] + kLeftOfBin, firsts_[slot] + kLeftOfBin + 1}) {
      std::uint8_t& crowd = crowds_[on_ring(bucket)];
      crowd += crowd < UINT8_MAX ? 1 : 0;
      row(kLoad)[bucket & (shape_.bands - 1)] += load_per_bin_;
      if (twin) row(kLoad)[-bucket & (shape_.bands - 1)] += load_per_bin_;
    }
  }

  void subtract(Index slot, Complex value, bool twin, Time now) {
    const Index first = firsts_[slot];
    kernels_->subtract(ring_, first, footprint(slot), value, twin);
    stamp(first, now);
    if (twin) stamp(mod(ring_.count - first - (kFootprint - 1), ring_.count), now);
  }

  /// Starts fetching what subtract() and read() will need.
  void prefetch(Index slot) const {
    const auto* bytes = reinterpret_cast<const char*>(ring_.values + firsts_[slot] * ring_.shifts);
    const Index left = std::min<Index>(kFootprint, ring_.count - firsts_[slot]);
    for (Index line = 0; line < left * ring_.shifts / kPack; ++line)
      __builtin_prefetch(bytes + 64 * line, 1);
    __builtin_prefetch(footprint(slot));
    __builtin_prefetch(footprint(slot) + kFootprint);
  }

  /// Whether the buckets outgrow the nearer caches, so that prefetching pays.
  [[nodiscard]] bool is_large() const { return shape_.values() > tuning::kPrefetchedValues; }

  [[nodiscard]] Probe probe(Index slot) const {
    Probe probe;
    kernels_->probe(ring_, firsts_[slot], footprint(slot), probe);
    return probe;
  }

  [[nodiscard]] Peak inspect(Index bucket) const {
    Peak peak;
    kernels_->inspect(ring_, bucket, peak);
    return peak;
  }

  [[nodiscard]] Reading read(Index slot) const;

  /// The power that bins of unit energy leak into a bucket. It does not average out over shifts.
  [[nodiscard]] double leakage() const { return leakage_; }

  /// When the two buckets around this slot's bin last changed.
  [[nodiscard]] Time changed(Index slot) const {
    const Index left = firsts_[slot] + kLeftOfBin;
    return std::max(stamps_[on_ring(left) / kBlock], stamps_[on_ring(left + 1) / kBlock]);
  }

  /// Brings the power of every bucket up to date, and the levels with it.
  void measure(Context& context);

  /// Lists the peaks, among the first `end` buckets, that changed since the last call and stand
  /// above both their band's noise and `least_power`. Returns their number.
  Index find_new_peaks(Index end, double least_power, Time now, Team& team, Buffer<Index>& peaks);

  /// The peaks above `least_power` and the noise, new or not, as of the last measure().
  [[nodiscard]] Index count_peaks(double least_power) const;

  [[nodiscard]] const RoundShape& shape() const { return shape_; }
  [[nodiscard]] const Levels& levels() const { return levels_; }
  [[nodiscard]] const Ladder& ladder() const { return ladder_; }
  [[nodiscard]] const BucketRing& ring() const { return ring_; }
  [[nodiscard]] Index length() const { return length_; }
  [[nodiscard]] const Kernels& kernels() const { return *kernels_; }
  [[nodiscard]] double bins_per_bucket() const { return bins_per_bucket_; }

  /// The largest variance over the shifts, relative to its power, at which a bin fits a bucket.
  [[nodiscard]] double misfit_allowed() const { return misfit_allowed_; }

  [[nodiscard]] Index bytes() const {
    return by_band_.bytes() + values_.bytes() + power_.bytes() + stamps_.bytes() + crowds_.bytes() +
           footprints_.bytes() + firsts_.bytes();
  }

 private:
  [[nodiscard]] Index on_ring(Index m) const { return m >= ring_.count ? m - ring_.count : m; }
  [[nodiscard]] Index footprint_size() const { return kFootprint + 2 * Index{ring_.shifts}; }
  [[nodiscard]] double* footprint(Index slot) const {
    return &footprints_[slot * footprint_size()];
  }
  [[nodiscard]] double* power() const { return &power_[kBlock]; }
  Index list_peaks(Index end, double least_power, Time since, Index* peaks) const;

  void stamp(Index first, Time now) {
    stamps_[first / kBlock] = now;
    stamps_[on_ring(first + kBlock) / kBlock] = now;
    stamps_[on_ring(first + kFootprint - 1) / kBlock] = now;
    last_change_ = now;
  }

  void make_room(Index slots);
  void update_power(Team& team);

  const Kernels* kernels_ = nullptr;
  RoundShape shape_;
  Index length_ = 0;
  Ladder ladder_;
  std::array<Ratio, tuning::kMostShifts> phases_{};
  BucketRing ring_;
  Levels levels_;
  double bins_per_bucket_ = 0;
  double misfit_allowed_ = 0;
  double leakage_ = 0;
  double load_per_bin_ = 0;

  /// The rows of `by_band_`.
  enum Row : std::uint8_t {
    kMean,   // power
    kNoise,  // the mean without the peaks
    kFloor,  // the same, where one bucket is empty by luck
    kLoad,   // bins over independent readings
    kScratch,
    kRows = kScratch + 4,
  };
  [[nodiscard]] double* row(Row name) const { return &by_band_[Index{name} * shape_.bands]; }

  Buffer<double> by_band_;
  Buffer<Complex> values_;       // [bucket][shift]
  Buffer<double> power_;         // [bucket], with a block of the ring's other end on either side
  Buffer<Time> stamps_;          // [block]
  Buffer<std::uint8_t> crowds_;  // [bucket]: the bins beside it
  Time last_change_ = 0;
  Time powered_ = 0;  // `power_` is current for blocks stamped before this
  Time measured_ = 0;
  Time searched_ = 0;

  Buffer<double> footprints_;  // [slot]
  Buffer<Index> firsts_;       // [slot]
  Index slots_ = 0;
  Index placed_ = 0;
};

}  // namespace dsft

// What is left in a ring of buckets: its noise in each band, its peaks, and each bin's reading.
#pragma once

#include "dsft/peel/bank/buckets.hpp"
#include "dsft/peel/round.hpp"

namespace dsft {

class Meter {
 public:
  Meter(const BankShape& shape, const Buckets& buckets, Levels& levels)
      : shape_(shape), buckets_(buckets), levels_(levels) {}

  /// For buckets that were just filled.
  void reset();

  /// Counts a placed bin against the two buckets that it lies between.
  void occupy(Index slot, bool twin) {
    const Index left = buckets_.left_of(slot);
    for (const Index bucket : {left, buckets_.on_ring(left + 1)}) {
      crowds_[bucket] += crowds_[bucket] < UINT8_MAX ? 1 : 0;
      row(kLoad)[bucket & (shape_.bands - 1)] += load_per_bin_;
      if (twin) row(kLoad)[-bucket & (shape_.bands - 1)] += load_per_bin_;
    }
  }

  /// Brings the power of every bucket up to date, and the levels with it.
  void measure(Context& context);

  [[nodiscard]] Reading read(Index slot) const;

  /// Whether a bin's buckets stood above their noise when they were last searched or measured.
  [[nodiscard]] bool is_loud(Index slot) const {
    const Index left = buckets_.left_of(slot);
    return std::max(power()[left], power()[left + 1]) >
           tuning::kAttemptSnr * row(kNoise)[left & (shape_.bands - 1)];
  }

  /// Lists the peaks, among the first `end` buckets, that changed since the last call and stand
  /// above both their band's noise and `least_power`. Returns their number.
  Index find_new_peaks(Context& context, Index end, double least_power, Time now,
                       Buffer<Index>& peaks);

  /// The peaks above `least_power` and the noise, new or not, as of the last measure().
  [[nodiscard]] Index count_peaks(double least_power) const;

  [[nodiscard]] Index bytes() const { return by_band_.bytes() + power_.bytes() + crowds_.bytes(); }

 private:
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
  [[nodiscard]] double* power() const { return &power_[Buckets::kBlock]; }
  Index list_peaks(Index end, double least_power, Time since, Index* peaks) const;
  void update_power(Context& context);

  const BankShape& shape_;
  const Buckets& buckets_;
  Levels& levels_;
  const Kernels* kernels_ = nullptr;
  double load_per_bin_ = 0;
  Buffer<double> by_band_;
  Buffer<double> power_;         // [bucket], with a block of the ring's other end on either side
  Buffer<std::uint8_t> crowds_;  // [bucket]: the bins beside it
  Time powered_ = 0;             // `power_` is current for blocks stamped before this
  Time measured_ = 0;
  Time searched_ = 0;
};

}  // namespace dsft

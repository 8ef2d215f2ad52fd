// What is left in a ring of buckets: its noise in each band, its peaks, and each bin's reading.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/peel/buckets.hpp"

namespace dsft {

/// All but `energy` and `limit` are powers of one bucket.
struct Levels {
  double loudest_mean = 0;
  double loudest_noise = 0;
  double loudest_floor = 0;  // the same, whatever a lucky bucket does to it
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

/// The tallest of this many buckets of white noise in all but one round of 20, over their mean.
double tallest_noise(double buckets, int shifts);

/// The detection limit that goes with it, squared, likewise.
double limit_over_noise(const KaiserShape& window, double buckets, int shifts);

class Meter {
 public:
  Meter(const RoundShape& shape, const Buckets& buckets) : shape_(shape), buckets_(buckets) {}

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

  [[nodiscard]] const Levels& levels() const { return levels_; }
  [[nodiscard]] Reading read(Index slot) const;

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

  const RoundShape& shape_;
  const Buckets& buckets_;
  const Kernels* kernels_ = nullptr;
  Levels levels_;
  double load_per_bin_ = 0;
  Buffer<double> by_band_;
  Buffer<double> power_;         // [bucket], with a block of the ring's other end on either side
  Buffer<std::uint8_t> crowds_;  // [bucket]: the bins beside it
  Time powered_ = 0;             // `power_` is current for blocks stamped before this
  Time measured_ = 0;
  Time searched_ = 0;
};

}  // namespace dsft

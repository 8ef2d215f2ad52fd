// A fold: where B divides N, the samples at t + j N / B and a B-point DFT put bin k into bucket
// k mod B, exactly and with no filter. Of a real signal only the lower half of the buckets is held.
#pragma once

#include "dsft/core/buffer.hpp"
#include "dsft/peel/fold/shifts.hpp"
#include "dsft/peel/hash.hpp"

namespace dsft {

RoundShape shape_of(const FoldShape& fold);

class FoldRound final : public Round {
 public:
  /// Draws the shifts and fills the buckets. The search takes the noise's energy for no more than
  /// `most_noise`. Returns whether their powers are in range. Throws NonFiniteSample.
  bool sample(const SamplingOf<Source>& sampling, const FoldShape& fold, double most_noise);

  void take_out(Context& context, const Bins& bins, Index first_slot) override;
  void search(Context& context, Bins& bins, double least_size) override;
  void measure(Context& context) override;
  [[nodiscard]] double hidden_bins(double least_power) const override;
  [[nodiscard]] Reading read(Index slot) const override;
  void mark_news(Query* first, Query* last, bool if_loud) const override;
  void correct(Index slot, Complex change, bool twin, Time now) override;
  void prefetch(Index slot) const override;

  /// The buckets above this power and the noise, with their mirror images.
  [[nodiscard]] std::vector<Index> loud_buckets(double least_power) const;

  [[nodiscard]] const FoldShape& fold() const { return fold_; }
  [[nodiscard]] Index bytes() const;

 private:
  /// Where a bin lies. It is mirrored if the held bucket is its twin's.
  struct Place {
    std::int32_t bucket = 0;
    bool is_mirrored = false;
  };
  class Search;

  /// The kernels take bins and buckets in multiples of this.
  static constexpr Index kPadding = 2 * Index{kPack};

  /// A bound on the loudest part of the spectrum over its mean, as adjacent taps show it.
  [[nodiscard]] double colour() const;
  void reserve_slots(Index count, Index kept);
  void occupy(Index slot, const Bin& bin, Time now);
  [[nodiscard]] Complex* footprint(Index slot) const {
    return &footprints_[slot * (kPack + fold_.rungs)];
  }
  [[nodiscard]] bool holds_twins(Index bucket) const {
    return is_real_ && !has_twin(bucket, fold_.buckets);
  }

  const Kernels* kernels_ = nullptr;
  FoldShape fold_;
  FoldShifts shifts_;
  FoldBuckets buckets_;
  Index length_ = 0;
  Index held_ = 0;  // buckets
  bool is_real_ = false;
  double rounding_ = 0;
  double power_per_energy_ = 0;  // from a bucket's energy to the mean power of its values
  double most_noise_ = 0;        // in a value
  double loud_energy_ = 0;       // of a bucket
  double exact_noise_ = 0;       // less than this is mere rounding
  double colour_ = 1;
  Time last_change_ = 0;
  Time measured_ = 0;
  Time searched_ = 0;

  Buffer<Complex> values_;       // times B
  Buffer<double> energies_;      // [bucket]
  Buffer<Time> stamps_;          // [bucket]
  Buffer<std::uint8_t> crowds_;  // [bucket]: its bins
  Buffer<Place> places_;         // [slot]
  Buffer<Complex> footprints_;   // [slot]
  Buffer<Index> scratch_;
  Buffer<Complex> fitted_;
};

}  // namespace dsft

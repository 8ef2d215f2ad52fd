// A round of the filter bank: its buckets, their measure, and the search for bins in them.
#pragma once

#include <optional>

#include "dsft/peel/bank/meter.hpp"
#include "dsft/peel/windows.hpp"

namespace dsft {

RoundShape shape_of(const BankShape& bank, const Source& source);

class BankRound final : public Round {
 public:
  /// Draws the origin and the shifts. Returns each shift's origin, for the sampler.
  std::array<Index, tuning::kMostShifts> reset(const SamplingOf<Source>& sampling,
                                               const BankShape& bank, Index step);

  void take_out(Context& context, const Bins& bins, Index first_slot) override;
  void search(Context& context, Bins& bins, double least_size) override;
  void measure(Context& context) override { meter.measure(context); }
  [[nodiscard]] double hidden_bins(double least_power) const override {
    return tuning::kBinsPerPeak * static_cast<double>(meter.count_peaks(least_power));
  }
  [[nodiscard]] Reading read(Index slot) const override { return meter.read(slot); }
  void mark_news(Query* first, Query* last, bool if_loud) const override;
  void correct(Index slot, Complex change, bool twin, Time now) override {
    buckets.correct(slot, change, twin, now);
  }
  void prefetch(Index slot) const override { buckets.prefetch(slot); }

  [[nodiscard]] Index bytes() const { return buckets.bytes() + meter.bytes() + peaks_.bytes(); }

  Buckets buckets;
  Meter meter{bank_, buckets, levels_};

 private:
  /// The bin that would explain bucket `m` alone, or nothing if it plainly holds several.
  [[nodiscard]] std::optional<Index> decode(const Kernels& kernels, Index m,
                                            double least_power) const;
  void try_bin(Bins& bins, Index k);

  BankShape bank_;
  double rounding_ = 0;
  Index length_ = 0;
  bool is_real_ = false;
  Ladder ladder_;
  Buffer<Index> peaks_;
  double bins_per_bucket_ = 0;
  double misfit_allowed_ = 0;  // over the shifts, relative to its power, for a bin to fit a bucket
};

}  // namespace dsft

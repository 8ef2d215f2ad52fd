// A round of the filter bank: its buckets, their measure, and the search for bins in them.
#pragma once

#include <optional>

#include "dsft/peel/meter.hpp"
#include "dsft/peel/round.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

/// Calls work(i) for each of `count` bins or peaks, on all threads if they are many.
template <class Work>
void in_shares(Context& context, Index count, const Work& work) {
  constexpr Index kShare = 128;
  context.team.run(ceil_div(count, kShare), count > 2 * kShare, [&](Index share, int) {
    for (Index i = share * kShare; i < std::min(count, (share + 1) * kShare); ++i) work(i);
  });
}

class BankRound final : public Round {
 public:
  /// Draws the origin and the shifts. Returns each shift's origin, for the sampler.
  std::array<Index, tuning::kMostShifts> reset(const Kernels& kernels, const Source& source,
                                               const RoundShape& shape, Index step, Random& random);

  void take_out(Context& context, const Bins& bins, Index first_slot) override;
  void search(Context& context, Bins& bins, double least_size) override;

  /// The power that bins of unit energy leak into a bucket. It does not average out over shifts.
  [[nodiscard]] double leakage() const { return leakage_; }

  [[nodiscard]] const RoundShape& shape() const { return shape_; }
  [[nodiscard]] const Levels& levels() const { return meter.levels(); }
  [[nodiscard]] Index bytes() const { return buckets.bytes() + meter.bytes() + peaks_.bytes(); }

  std::int16_t number = 0;  // in its search
  Buckets buckets;
  Meter meter{shape_, buckets};

 private:
  /// The bin that would explain bucket `m` alone, or nothing if it plainly holds several.
  [[nodiscard]] std::optional<Index> decode(const Kernels& kernels, Index m,
                                            double least_power) const;
  void try_bin(Bins& bins, Index k);

  RoundShape shape_;
  const Source* source_ = nullptr;
  Index length_ = 0;
  bool is_real_ = false;
  Ladder ladder_;
  Buffer<Index> peaks_;
  double leakage_ = 0;
  double bins_per_bucket_ = 0;
  double misfit_allowed_ = 0;  // over the shifts, relative to its power, for a bin to fit a bucket
};

}  // namespace dsft

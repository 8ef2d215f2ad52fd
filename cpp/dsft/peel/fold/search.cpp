// The search for bins in a fold. A bucket gets the fewest bins that leave only noise in it or, if
// none do, one that leaves little.
#include "dsft/peel/fold/fold_round.hpp"
#include "dsft/peel/tuning.hpp"

namespace dsft {
namespace {

// The nearest other bin of a bucket must fit this many standard deviations worse.
constexpr double kCertainty = 8;

// A bucket is empty below this share of the rounding.
constexpr double kEmpty = 0.25;

// Bins that are more alike than this lose digits, and are left to a fold with more taps.
constexpr double kLeastPivot = 1e-3;

}  // namespace

/// Powers are in the units of the buckets' values, which are B times those of the bins.
class FoldRound::Search {  // NOLINT(*-member-init): filled as far as used
 public:
  Search(FoldRound& round, Bins& bins)  // NOLINT(*-member-init)
      : round_(round),
        bins_(bins),
        shifts_(round.shape_.shifts),
        unit_(square(round.shape_.resolution)),
        rounding_(unit_ * square(round.rounding_ * bins.largest)),
        noise_(unit_ * std::min(round.most_noise_, round.levels_.average_noise)),
        tolerance_(std::max(square(kEmpty) * rounding_, tuning::kLuckyNoise * noise_)),
        to_be_sure_(square(kCertainty / round.shifts_.least_turn())) {
    job_.misfits = misfits_;
    job_.turns = turns_[0];
    job_.bins = named_[0];
    job_.pivots = pivots_;
    constexpr Index kFitted = kPronyBatch * kMostInBucket;
    job_.values = round.fitted_.reserve(kFitted * (1 + kPack + kMostRungs));
    job_.footprints = job_.values + kFitted;
  }

  void run(Context& context, double least_size) {
    // In noise a ladder must follow anyway, and rough values would only have to be refitted.
    if (round_.fold_.rungs == 1 && noise_ > shifts_ * square(tuning::kSettledShare) * rounding_)
      return;
    const double least_energy =
        std::max(shifts_ * std::max(unit_ * square(least_size), tolerance_), to_be_sure_ * noise_);
    const Time since = round_.searched_;
    ++bins_.clock;
    open_ = round_.scratch_.reserve(round_.held_ + 1);
    const double* const energies = round_.energies_.data();
    const Time* const stamps = round_.stamps_.data();
    Index count = 0;
    for (Index bucket = 0, held = round_.held_; bucket < held; ++bucket) {
      open_[count] = bucket;
      count += static_cast<Index>(energies[bucket] > least_energy) &
               static_cast<Index>(stamps[bucket] >= since);
    }
    // Forwards and backwards, a run of W taps gives 2 (W - m) equations for m bins.
    const FoldShape& fold = round_.fold_;
    for (int bins = 1;
         count > 0 && bins <= kMostInBucket && 2 * fold.rungs * (fold.taps - bins) > bins; ++bins) {
      if (count > kTaskValues) context.team.poll();
      count = attempt(count, bins, false);
    }
    // Only a bin that leaves others gives its bucket something new to show.
    round_.searched_ = ++bins_.clock;
    if (fold.rungs > 1) attempt(count, 1, true);
  }

 private:
  /// Seeks so many bins in each of the open buckets. Returns how many stay open.
  Index attempt(Index count, int bins, bool may_leave_others) {
    Index left = 0;
    job_.count = bins;
    const double share = may_leave_others ? 2 / (to_be_sure_ * round_.fold_.taps) : 0;
    for (Index first = 0; first < count; first += kPronyBatch) {
      Index buckets[kPronyBatch];
      const Index size = std::min(kPronyBatch, count - first);
      job_.buckets = buckets;
      job_.size = size;
      for (Index i = 0; i < round_up(size, kPadding); ++i) {
        buckets[i] = open_[first + std::min(i, size - 1)];
        misfits_[i] = tolerance_ + share * round_.energies_[buckets[i]];
      }
      round_.kernels_->find_turns(round_.buckets_, job_);

      Index named = 0;
      for (Index i = 0; i < size; ++i) {
        buckets[named] = open_[left] = buckets[i];
        const bool fits = misfits_[i] < kInfinity;
        for (int j = 0; j < bins; ++j) turns_[j][named] = turns_[j][i];
        named += fits ? 1 : 0;
        left += fits ? 0 : 1;
      }
      for (int j = 0; j < bins; ++j) {
        for (Index i = 0; i < named; ++i)
          named_[j][i] = round_.shifts_.name(buckets[i], turns_[j][i]);
        std::fill(named_[j] + named, named_[j] + round_up(named, kPadding), 0);
      }
      job_.size = named;
      round_.kernels_->fit_bins(round_.buckets_, job_);
      round_.reserve_slots(bins_.size() + named * bins, bins_.size());
      for (Index i = 0; i < named; ++i) {
        if (!accept(i, may_leave_others)) open_[left++] = buckets[i];
      }
    }
    return left;
  }

  bool accept(Index i, bool may_leave_others) {
    const double misfit = misfits_[i] / (shifts_ - job_.count);
    const double noise = std::max(noise_, misfit);
    // What is not noise is other bins, which the taps do not average out.
    const double others = std::max(0.0, misfit - tolerance_);
    const double variance = (noise + round_.fold_.taps * others) / pivots_[i];
    const double settled = square(tuning::kSettledShare) * rounding_;
    const bool are_apart = round_.fold_.taps == kMostTaps || pivots_[i] > kLeastPivot;
    const bool fits = may_leave_others ||
                      (are_apart && misfit <= tolerance_ && variance <= std::max(settled, noise));
    const Complex* const values = job_.values + i * job_.count;
    for (int j = 0; j < job_.count; ++j) {
      if (!fits || !(power_of(values[j]) > to_be_sure_ * variance)) return false;
    }
    const bool may_be_known = round_.crowds_[job_.buckets[i]] > 0;
    for (int j = 0; j < job_.count; ++j)
      add(i, j, variance / unit_, variance <= settled, may_be_known);
    return true;
  }

  void add(Index i, int j, double variance, bool is_settled, bool may_be_known) {
    const Index bucket = job_.buckets[i];
    const Index k = named_[j][i];
    const bool is_mirrored = round_.is_real_ && 2 * k > round_.length_;
    Bin bin;
    bin.index = is_mirrored ? round_.length_ - k : k;
    if ((is_mirrored && round_.holds_twins(bucket)) || (may_be_known && bins_.knows(bin.index)))
      return;
    const Complex value = job_.values[i * job_.count + j] * (1 / round_.shape_.resolution);
    bin.value = is_mirrored ? std::conj(value) : value;
    bin.has_twin = round_.is_real_ && has_twin(bin.index, round_.length_);
    if (round_.is_real_ && !bin.has_twin) bin.value.imag(0);
    bin.variance = bin.cautious_variance = variance;
    bin.confirmed = bin.settled = is_settled;
    bin.found_in = round_.number;

    const Index slot = bins_.size();
    const Index size = kPack + round_.fold_.rungs;
    round_.places_[slot] = {static_cast<std::int32_t>(bucket), is_mirrored};
    std::memcpy(round_.footprint(slot), job_.footprints + (i * job_.count + j) * size,
                size * sizeof(Complex));
    round_.occupy(slot, bin, bins_.clock);
    bins_.add(bin);
  }

  FoldRound& round_;
  Bins& bins_;
  double shifts_;
  double unit_;
  double rounding_;
  double noise_;
  double tolerance_;   // the most that noise alone leaves of a value
  double to_be_sure_;  // a bin's power over its variance
  Index* open_ = nullptr;
  PronyJob job_;
  double misfits_[kPronyBatch];
  double pivots_[kPronyBatch];
  double turns_[kMostInBucket][kPronyBatch];
  Index named_[kMostInBucket][kPronyBatch];
};

void FoldRound::search(Context& context, Bins& bins, double least_size) {
  if (last_change_ >= searched_) Search(*this, bins).run(context, least_size);
}

}  // namespace dsft

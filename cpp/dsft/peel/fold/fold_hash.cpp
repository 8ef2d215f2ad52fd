#include "dsft/peel/fold/fold_hash.hpp"

#include "dsft/peel/costs.hpp"
#include "dsft/peel/tuning.hpp"

namespace dsft {
namespace {

constexpr Index kFewestBuckets = 8;
constexpr Index kMostBuckets = Index{1} << 20;
constexpr Index kLastFoldSamples = kFewestBuckets * kMostTaps;

// With fewer rungs, other bins can turn in step with one at all of them.
constexpr int kFewestRungs = 4;

// For each bucket that the last fold left collided.
constexpr Index kBucketsPerCollision = 2;

// A fold reads no more than this part of the signal, and of the samples that are left.
constexpr Index kLengthPerSample = 4;
constexpr Index kAllowedPerSample = 2;

/// The pairs of these buckets that fall together in a coarser fold. Three that do count as all.
Index meetings_of(const std::vector<Index>& open, Index buckets) {
  std::vector<std::uint8_t> taken(buckets);
  Index meetings = 0;
  for (const Index bucket : open) {
    const int others = taken[bucket % buckets]++;
    meetings += others > 1 ? static_cast<Index>(open.size()) : others;
  }
  return meetings;
}

}  // namespace

FoldHash::FoldHash(SamplingOf<Source>& sampling)
    : sampling_(sampling), pool_(sampling.context.workspace.part<Pool>()) {
  const Index length = sampling.source.length();
  if (pool_.length != length) pool_.divisors = divisors_of(length, kMostBuckets);
  pool_.length = length;
}

Index FoldHash::Pool::bytes() const {
  Index total = 0;
  for (const FoldRound& round : rounds) total += round.bytes();
  return total;
}

std::optional<Offer> FoldHash::offer(const Need& need, double bid) {
  const Source& source = sampling_.source;
  if (sampled_ < 0 || source.window_overhead() > 0) return std::nullopt;
  FoldShape fold{std::max(kFewestBuckets,
                          static_cast<Index>(std::ceil(tuning::kFoldBucketsPerBin * need.hidden)))};
  if (sampled_ > 0) {
    const FoldRound& last = pool_.rounds[sampled_ - 1];
    fold = need.is_noisy ? against_noise(need, last) : against_collisions(need, last);
  }
  most_noise_ = sampled_ == 0 || need.is_noisy ? kInfinity : need.noise_energy;
  if (fold.buckets == 0) return std::nullopt;

  // The least divisor is the cheapest, unless it is not smooth.
  std::optional<Offer> best;

  const Index most_samples =
      std::min(source.length() / kLengthPerSample, need.max_samples / kAllowedPerSample);
  const std::vector<Index>& divisors = pool_.divisors;
  for (auto divisor = std::lower_bound(divisors.begin(), divisors.end(), fold.buckets);
       divisor != divisors.end(); ++divisor) {
    fold.buckets = *divisor;
    if (fold.rungs > 1) fold.rungs = rungs_for(fold.buckets, need);
    const RoundShape shape = shape_of(fold);
    if (shape.samples > most_samples || fold.rungs > kMostRungs) break;
    const Offer own{shape, cost_of_fold(shape, sampling_.sample_cost, fold.is_scattered),
                    need.visits * shape.visit_cost};
    if (own.cost + own.cost_to_fit < bid) {
      bid = own.cost + own.cost_to_fit;
      best = own;
      offered_ = fold;
    }
    if (is_smooth(fold.buckets)) break;
  }
  return best;
}

/// Bins that met in a fold mostly meet in the next, so that one has twice the taps to part them.
FoldShape FoldHash::against_collisions(const Need& need, const FoldRound& last) const {
  const int taps = std::min(2 * last.fold().taps, kMostTaps);
  std::vector<Index> open = last.loud_buckets(square(need.rounding / 2));
  const FoldRound* seen_in = &last;
  if (last.fold().taps == kMostTaps) {
    // Buckets of the first fold that have met since may be too much together, and not alone.
    seen_in = &pool_.rounds.front();
    const std::size_t met = open.size();
    open = seen_in->loud_buckets(square(need.rounding / 2));
    if (open.size() <= met || pool_.rounds[sampled_ - 2].fold().taps == kMostTaps) return {};
  }
  const auto count = static_cast<Index>(open.size());
  // The noise in a bucket must stay well under the rounding.
  const double fewest =
      std::max(static_cast<double>(std::max(kFewestBuckets, kBucketsPerCollision * count)),
               need.noise_energy / square(tuning::kNoiseInRounding * need.rounding));
  for (const Index buckets : pool_.divisors) {
    if (static_cast<double>(buckets) < fewest) continue;
    // Two open buckets that meet are left to the fold with the most taps, which can bear no more.
    // One pair is, as soon as a finer fold would read much more than that one.
    const Index pairs = std::max<Index>(count / 8, buckets * taps > 2 * kLastFoldSamples ? 1 : 0);
    if (seen_in->fold().buckets % buckets != 0 ||
        meetings_of(open, buckets) <= (taps == kMostTaps ? 0 : pairs))
      return {buckets, taps, 1, true};
  }
  return {};
}

/// A ladder that is deep enough to decode what is sought, if the last fold was none.
FoldShape FoldHash::against_noise(const Need& need, const FoldRound& last) const {
  if (need.snr == 0 || need.depth_to_decode > need.depth_to_rule_out ||
      (last.fold().rungs > 1 && need.depth_to_decode <= last.shape().depth))
    return {};
  const double depth = std::min(need.most_depth, std::max(need.least_depth, need.depth_to_decode));
  const auto buckets = static_cast<Index>(std::min<double>(depth / kPack, kMostBuckets + 1));

  return {std::max({buckets, last.fold().buckets,
                    2 * static_cast<Index>(last.loud_buckets(square(need.rounding)).size())}),
          kPack, kFewestRungs, last.levels().is_concentrated};
}

int FoldHash::rungs_for(Index buckets, const Need& need) const {
  const double largest = tuning::largest_ratio(need.snr * static_cast<double>(buckets * kPack));
  int rungs = kFewestRungs;
  while (FoldShifts::ratio_for(sampling_.source.length() / buckets, rungs) > largest) ++rungs;
  return rungs;
}

Round* FoldHash::sample() {
  if (static_cast<int>(pool_.rounds.size()) == sampled_) pool_.rounds.emplace_back();
  FoldRound& round = pool_.rounds[sampled_++];
  // Zeros, and samples that need scaling, are left to the filter bank.
  if (!round.sample(sampling_, offered_, most_noise_)) {
    sampled_ = -1;
    return nullptr;
  }

  return &round;
}

}  // namespace dsft

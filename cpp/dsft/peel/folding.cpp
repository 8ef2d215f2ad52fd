#include "dsft/peel/folding.hpp"

#include <numeric>

#include "dsft/core/primes.hpp"
#include "dsft/core/scaling.hpp"
#include "dsft/peel/costs.hpp"
#include "dsft/peel/fold_round.hpp"
#include "dsft/peel/tuning.hpp"

namespace dsft {
namespace {

constexpr Index kFewestBuckets = 8;

// A bucket is empty below this share of the rounding.
constexpr double kEmpty = 0.25;

struct Folds final : Workspace::Part {
  std::array<FoldRound, 3> rounds;
  Index length = 0;
  std::vector<Index> divisors;  // of that length

  [[nodiscard]] Index bytes() const override {
    return rounds[0].bytes() + rounds[1].bytes() + rounds[2].bytes();
  }
};

/// The fewest buckets, among the divisors of the last fold's, in which its open ones rarely meet.
/// Two that do are left to the last fold, which can bear no more.
Index buckets_after(const FoldRound& last, Index last_buckets, const std::vector<Index>& divisors,
                    double fewest, bool is_last) {
  const auto open = static_cast<Index>(last.open().size());
  std::vector<std::uint8_t> taken;
  for (const Index buckets : divisors) {
    if (buckets >= last_buckets) break;
    if (static_cast<double>(buckets) < fewest || buckets < open || last_buckets % buckets != 0)
      continue;
    taken.assign(buckets, 0);
    Index meetings = 0;
    for (const Index bucket : last.open()) {
      const int others = taken[last.open_bucket_of(bucket, buckets)]++;
      meetings += others > 1 ? open : others;
    }
    if (meetings <= (is_last ? 0 : open / 8)) return buckets;
  }
  return last_buckets;
}

/// A random stride scatters the ratios of bins that are close in frequency.
Index draw_stride(Index length, Index buckets, Random& random) {
  Index stride = random.below(length);
  while (std::gcd(stride, length / buckets) != 1) stride = random.below(length);
  return stride;
}

}  // namespace

Folded fold(Context& context, Source& source, const Request& request, const PeelGoal& goal,
            Random& random, Bins& bins) {
  const Index length = source.length();
  auto& folds = context.workspace.part<Folds>();
  if (std::exchange(folds.length, length) != length)
    folds.divisors = smooth_divisors(length, 8 * tuning::kMostBinsAtFirst);
  const auto sought = static_cast<double>(
      std::min(request.count * (request.one_sided ? 2 : 1), tuning::kMostBinsAtFirst));
  // With fewer buckets, rounding would hide which of a bucket's bins it holds.
  double fewest =
      std::max<double>(kFewestBuckets, 2 * source.rounding() * static_cast<double>(length));
  const auto first = std::lower_bound(folds.divisors.begin(), folds.divisors.end(),
                                      std::max(fewest, tuning::kFoldBucketsPerBin * sought));
  if (source.window_overhead() > 0 || first == folds.divisors.end()) return {};
  FoldShape shape{*first, kPack};
  const auto samples = static_cast<double>(shape.samples());
  const double look = cost_of_fold(goal, samples, 0);
  // The filter bank would read no more than this.
  if (samples > std::max(1000.0, 50 * sought) || 4 * shape.samples() > length ||
      2 * shape.samples() > request.max_samples - context.samples_read ||
      look > tuning::kExplorationShare * goal.rival_cost)
    return {};

  Folded folded{false, shape.buckets, look};
  shape.origin = random.below(length);
  FoldRound* round = folds.rounds.data();
  round->sample(context, source, shape);
  const double peak = round->measure();
  if (!is_safe_power(peak)) return folded;
  const double least_size = kEmpty * source.rounding() * std::sqrt(peak);
  const double noise = round->open_loud_buckets(least_size);
  // Noise must lie well below what counts as empty.
  fewest = std::max(fewest, 4 * noise / square(least_size));
  if (fewest > static_cast<double>(shape.buckets)) return folded;

  const std::array<Round*, 0> others;  // a fold closes whole buckets, so none has news for another
  while (true) {
    folded.cost += cost_of_fold(
        goal, 0, static_cast<double>(peel_off(context, *round, others, bins, least_size)));
    if (round->open().empty() || round == &folds.rounds.back()) break;
    shape = {buckets_after(*round, shape.buckets, folds.divisors, fewest,
                           round + 1 == &folds.rounds.back()),
             2 * shape.shifts, random.below(length)};
    if (2 * shape.samples() > request.max_samples - context.samples_read) break;
    shape.stride = draw_stride(length, shape.buckets, random);
    (++round)->sample(context, source, shape);
    round->open_like(round[-1]);
    round->take_out(context, bins, 0);
    folded.cost += cost_of_fold(goal, static_cast<double>(shape.samples()), 0);
  }
  double largest_power = 0;
  for (const Bin& bin : bins.all) largest_power = std::max(largest_power, power_of(bin.value));
  bins.largest = std::sqrt(largest_power);
  folded.is_complete = round->open().empty();
  return folded;
}

double energy_left_in_fold(Context& context, const Folded& folded, const Bins& bins) {
  if (folded.nodes == 0) return 0;
  FoldRound& round = context.workspace.part<Folds>().rounds[0];
  round.take_out(context, bins, 0);
  return round.open_energy();
}

}  // namespace dsft

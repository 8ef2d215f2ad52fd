#include "dsft/peel/bank/bank_hash.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "dsft/core/errors.hpp"
#include "dsft/core/primes.hpp"
#include "dsft/core/scaling.hpp"
#include "dsft/dft/batch_dft.hpp"
#include "dsft/peel/costs.hpp"

namespace dsft {
namespace {

// Far past any memory limit; it only keeps the search for a prime short.
constexpr double kMostNodes = 1 << 24;

// What reaching a window in memory costs, in samples.
constexpr Index kWindowCost = 8;
constexpr Index kMostBandsInMemory = 128;

// Every window spreads a unit of resolution over about this many buckets.
constexpr double kBucketsPerResolution = 1.25;

}  // namespace

BankHash::BankHash(SamplingOf<Source>& sampling, Index least_nodes)
    : sampling_(sampling),
      context_(sampling.context),
      source_(sampling.source),
      least_nodes_(least_nodes),
      store_(context_.workspace.part<Store>()),
      pool_(context_.workspace.part<Pool>()) {
  for (const auto& round : pool_.rounds) round->number = 0;
}

Index BankHash::Pool::bytes() const {
  Index total = nodes.bytes();
  for (const auto& round : rounds) total += round->bytes();
  return total;
}

std::optional<Offer> BankHash::offer(const Need& need, double bid) {
  double resolution = std::max(need.least_depth, tuning::kResolutionPerBin * need.hidden);

  if (kLeastBankCost + sampling_.sample_cost * kPack * resolution +
          need.visits * cost_of_visit_to_bank(kPack) >
      bid)
    return std::nullopt;

  const double rough = std::max(resolution, std::min(need.depth_to_decode, need.depth_to_rule_out));
  const double gain = window(need, std::min(rough, need.most_depth)).worst_gain;
  resolution =
      std::max(resolution, std::min(need.depth_to_decode, need.depth_to_rule_out / square(gain)));
  const int to_decode =
      need.snr == 0 ? 0 : shifts_for(std::min(resolution, need.most_depth), need.snr * resolution);
  const int shifts = std::max(need.least_shifts, to_decode);
  resolution = std::min(std::max(resolution, need.information / shifts), need.most_depth);

  const KaiserShape& chosen = window(need, resolution);
  offered_ = need.colour == Colour::kWhite
                 ? shape_in_white_noise(chosen, resolution, shifts, need.has_peaks)
                 : shape(chosen, resolution, shifts, need.colour == Colour::kConcentrated);
  offered_.is_single = allows_single(chosen, need.largest);
  const bool is_cut = offered_.samples() > need.max_samples;
  if (is_cut) offered_ = shrink(offered_, need.max_samples);
  const RoundShape round = shape_of(offered_, source_);
  return Offer{round, cost_of_bank(round, sampling_.sample_cost, offered_.is_single),
               need.visits * round.visit_cost, is_cut};
}

int BankHash::shifts_for(double resolution, double snr) const {
  const double buckets = kBucketsPerResolution * resolution;
  int shifts = kPack;
  while (shifts < tuning::kMostShifts &&
         Ladder::ratio_for(source_.length(), buckets, shifts) > tuning::largest_ratio(snr)) {
    shifts += kPack;
  }
  return shifts;
}

const KaiserShape& BankHash::window(const Need& need, double resolution) {
  return store_.windows.choose(source_, need, resolution);
}

bool BankHash::is_usable(Index nodes) const {
  return nodes > 1 && std::gcd(source_.length(), nodes) == 1 &&
         std::find(used_.begin(), used_.end(), nodes) == used_.end();
}

/// Longer windows than the first-level cache holds only pay where each is costly to reach.
Index BankHash::most_bands() const {
  return std::clamp<Index>(source_.window_overhead(), kMostBandsInMemory, tuning::kMostBands);
}

int BankHash::bands_for(double buckets, bool concentrated) const {
  const Index overhead = source_.window_overhead();
  const Index nearly_free =
      std::min<Index>({overhead / tuning::kOverheadPerBand,
                       source_.length() / tuning::kLengthPerBand, tuning::kMostBands});
  int bands = tuning::kFewestBands;
  while (2 * Index{bands} <= nearly_free) bands *= 2;
  const auto fewest_nodes = [&]() -> Index {
    if (bands == tuning::kFewestBands) return least_nodes_;
    if (bands < overhead) return std::max(least_nodes_, 2 * tuning::kFewestNodes + 3);
    return std::max(least_nodes_, tuning::kNodesForLongerWindows);
  };
  while (!concentrated && bands < most_bands() &&
         buckets / (2 * bands) >= static_cast<double>(fewest_nodes()))
    bands *= 2;
  return bands;
}

BankShape BankHash::shape(const KaiserShape& window, double resolution, int shifts,
                          bool concentrated) const {
  const double buckets = resolution / (window.efficiency * window.taps_per_band);
  const int bands = bands_for(buckets, concentrated);
  Index nodes = next_fast_prime(
      std::max(least_nodes_, static_cast<Index>(std::min(buckets / bands, kMostNodes))));
  while (!is_usable(nodes)) nodes = next_fast_prime(nodes + 1);
  return {&window, nodes, bands, shifts};
}

BankShape BankHash::shape_in_white_noise(const KaiserShape& window, double resolution, int shifts,
                                         bool against_collisions) const {
  const BankShape prime = shape(window, resolution, shifts, false);
  if (prime.values() < kSharedValues) return prime;
  const double buckets = resolution / (window.efficiency * window.taps_per_band);
  BankShape best = prime;
  const auto cost_of = [&](Index nodes, int bands) {
    return nodes * (bands + std::max(kWindowCost, source_.window_overhead()));
  };
  Index cheapest = cost_of(prime.nodes, prime.bands) * 4 / 3;
  // Smooth numbers without the factors of N are rare, so the bands may give way.
  for (const int bands : {prime.bands / 2, prime.bands, prime.bands * 2, prime.bands * 4}) {
    const auto least = static_cast<Index>(std::min(buckets / bands, kMostNodes));
    const Index nodes = next_smooth(std::max(least_nodes_, least), source_.length());
    if (bands < tuning::kFewestBands ||
        (bands > prime.bands &&
         (nodes < tuning::kNodesForLongerWindows / 2 || bands > most_bands())) ||
        !is_usable(nodes) ||
        (against_collisions && !used_.empty() && std::gcd(nodes, used_.back()) > 1) ||
        cost_of(nodes, bands) >= cheapest)
      continue;
    best = {&window, nodes, bands, shifts};
    cheapest = cost_of(nodes, bands);
  }
  return best;
}

bool BankHash::allows_single(const KaiserShape& window, double largest) const {
  return window.leak > rounding_of(Scalar::kFloat32) && sampling_.has_scale &&
         sampling_.scale == 1 && is_safe_power(square(square(largest)));
}

BankShape BankHash::shrink(BankShape shape, Index samples) const {
  shape.bands = tuning::kFewestBands;
  shape.nodes = 1;
  shape.nodes = samples / shape.samples();
  while (shape.nodes > 2 &&
         !(is_smooth(shape.nodes - 1) && is_prime(shape.nodes) && is_usable(shape.nodes))) {
    --shape.nodes;
  }
  if (shape.nodes <= 2) shape.nodes = 0;
  return shape;
}

BankRound& BankHash::spare_for(const BankShape& shape) {
  // The smallest that is large enough, or else the largest.
  const Index wanted = shape.bytes();
  const auto waste = [&](const std::unique_ptr<BankRound>& round) {
    return std::tuple(round->number != 0, round->bytes() < wanted,
                      std::abs(round->bytes() - wanted));
  };
  auto& rounds = pool_.rounds;
  const auto best =
      std::min_element(rounds.begin(), rounds.end(),
                       [&](const auto& a, const auto& b) { return waste(a) < waste(b); });
  const bool is_spare = best != rounds.end() && (*best)->number == 0;
  return is_spare ? **best : *rounds.emplace_back(std::make_unique<BankRound>());
}

void BankHash::fill(BankRound& round, const BankShape& shape) {
  const Filter& filter =
      store_.filters
          .try_emplace({shape.window, shape.bands}, context_.kernels, *shape.window, shape.bands)
          .first->second;
  const Index length = source_.length();
  const Index count = shape.nodes;
  const Index step = inverse_mod(count, length);
  const auto origins = round.reset(sampling_, shape, step);
  const FftTable smooth = is_smooth(count) ? smooth_table(context_, count) : FftTable();

  // Node r is input -r, since the sum over the nodes is an inverse DFT.
  Nodes& nodes = pool_.nodes;
  nodes.reset(filter, length, count, shape.shifts);
  const double unit = 1 / static_cast<double>(count);
  const Index back = mod(-step, length);
  for (Index r = 0, whole = 0; r < count; ++r, whole = add_mod(whole, back, length)) {
    const Index input = r == 0 ? 0 : count - r;
    nodes.set(smooth.rows == nullptr ? input : smooth.rows[input], whole,
              static_cast<double>(r) * unit, origins.data());
  }
  const auto hash_into = [&](auto* values) {
    apply_filter(context_, source_, filter, nodes, sampling_.scale * unit / filter.taps, values);
    const Index columns = Index{shape.bands} * shape.shifts;
    smooth.rows == nullptr ? transform_columns(context_, values, count, columns)
                           : merge_columns(context_, smooth, values, columns);
  };
  void* values = round.buckets.ring().values;
  shape.is_single ? hash_into(static_cast<Single*>(values))
                  : hash_into(static_cast<Complex*>(values));
}

BankRound& BankHash::sample(BankShape shape) {
  BankRound& round = spare_for(shape);
  used_.push_back(shape.nodes);
  try {
    fill(round, shape);
  } catch (const SignalOverflow&) {  // a spike, perhaps, that only double precision holds
    if (!std::exchange(shape.is_single, false)) throw;
    fill(round, shape);
  }
  if (std::exchange(sampling_.has_scale, true)) return round;
  round.measure(context_);
  if (!is_safe_power(round.levels().peak)) {
    auto* values = static_cast<Complex*>(round.buckets.ring().values);
    const double scale = sampling_.scale = unit_scale(values, shape.values());
    std::for_each(values, values + shape.values(), [scale](Complex& z) { z *= scale; });
    round.meter.reset();
  }
  return round;
}

}  // namespace dsft

#include "dsft/peel/hasher.hpp"

#include <algorithm>
#include <numeric>

#include "dsft/core/errors.hpp"
#include "dsft/core/primes.hpp"
#include "dsft/core/scaling.hpp"
#include "dsft/dft/batch_dft.hpp"

namespace dsft {
namespace {

// Far past any memory limit; it only keeps the search for a prime short.
constexpr double kMostNodes = 1 << 24;

// What reaching a window in memory costs, in samples.
constexpr Index kWindowCost = 8;
constexpr Index kMostBandsInMemory = 128;

}  // namespace

Hasher::Hasher(Context& context, Source& source, Random& random, Index least_nodes)
    : context_(context),
      source_(source),
      random_(random),
      least_nodes_(least_nodes),
      store_(context.workspace.part<Store>()),
      spares_(context.workspace.part<Spares>()) {}

Index Hasher::Spares::bytes() const {
  Index total = nodes.bytes();
  for (const auto& round : rounds) total += round->bytes();
  return total;
}

const KaiserShape& Hasher::window_at(std::size_t level) {
  while (store_.windows.size() <= level) {
    const tuning::WindowChoice& choice = tuning::kWindows[store_.windows.size()];
    store_.windows.emplace_back(choice.taps_per_band, choice.beta);
  }
  return store_.windows[level];
}

bool Hasher::is_usable(Index nodes) const {
  return nodes > 1 && std::gcd(source_.length(), nodes) == 1 &&
         std::find(used_.begin(), used_.end(), nodes) == used_.end();
}

Index Hasher::most_nodes() const {
  return used_.empty() ? 1 : *std::max_element(used_.begin(), used_.end());
}

/// Longer windows than the first-level cache holds only pay where each is costly to reach.
Index Hasher::most_bands() const {
  return std::clamp<Index>(source_.window_overhead(), kMostBandsInMemory, tuning::kMostBands);
}

int Hasher::bands_for(double buckets, bool concentrated) const {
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

RoundShape Hasher::shape(const KaiserShape& window, double resolution, int shifts,
                         bool concentrated) const {
  const double buckets = resolution / (window.efficiency * window.taps_per_band);
  const int bands = bands_for(buckets, concentrated);
  Index nodes = next_fast_prime(
      std::max(least_nodes_, static_cast<Index>(std::min(buckets / bands, kMostNodes))));
  while (!is_usable(nodes)) nodes = next_fast_prime(nodes + 1);
  return {&window, nodes, bands, shifts};
}

RoundShape Hasher::shape_in_white_noise(const KaiserShape& window, double resolution, int shifts,
                                        bool against_collisions) const {
  const RoundShape prime = shape(window, resolution, shifts, false);
  if (prime.values() < kSharedValues) return prime;
  const double buckets = resolution / (window.efficiency * window.taps_per_band);
  RoundShape best = prime;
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
        !is_usable(nodes) || (against_collisions && std::gcd(nodes, used_.back()) > 1) ||
        cost_of(nodes, bands) >= cheapest)
      continue;
    best = {&window, nodes, bands, shifts};
    cheapest = cost_of(nodes, bands);
  }
  return best;
}

bool Hasher::allows_single(const KaiserShape& window, double largest) const {
  return window.leak > rounding_of(Scalar::kFloat32) && scale_is_fixed_ && scale_ == 1 &&
         is_safe_power(square(square(largest)));
}

RoundShape Hasher::shrink(RoundShape shape, Index samples) const {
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

std::unique_ptr<BankRound> Hasher::spare_for(const RoundShape& shape) {
  auto& rounds = spares_.rounds;
  if (rounds.empty()) return std::make_unique<BankRound>();
  // The smallest that is large enough, or else the largest.
  const Index wanted = shape.bytes();
  const auto waste = [&](const std::unique_ptr<BankRound>& round) {
    return std::pair(round->bytes() < wanted, std::abs(round->bytes() - wanted));
  };
  const auto best =
      std::min_element(rounds.begin(), rounds.end(),
                       [&](const auto& a, const auto& b) { return waste(a) < waste(b); });
  std::unique_ptr<BankRound> round = std::move(*best);
  rounds.erase(best);
  return round;
}

void Hasher::fill(BankRound& round, const RoundShape& shape) {
  const Filter& filter =
      store_.filters
          .try_emplace({shape.window, shape.bands}, context_.kernels, *shape.window, shape.bands)
          .first->second;
  const Index length = source_.length();
  const Index count = shape.nodes;
  const Index step = inverse_mod(count, length);
  const auto origins = round.reset(context_.kernels, source_, shape, step, random_);
  const FftTable smooth = is_smooth(count) ? smooth_table(context_, count) : FftTable();

  // Node r is input -r, since the sum over the nodes is an inverse DFT.
  Nodes& nodes = spares_.nodes;
  nodes.reset(filter, length, count, shape.shifts);
  const double unit = 1 / static_cast<double>(count);
  const Index back = mod(-step, length);
  for (Index r = 0, whole = 0; r < count; ++r, whole = add_mod(whole, back, length)) {
    const Index input = r == 0 ? 0 : count - r;
    nodes.set(smooth.rows == nullptr ? input : smooth.rows[input], whole,
              static_cast<double>(r) * unit, origins.data());
  }
  const auto hash_into = [&](auto* values) {
    apply_filter(context_, source_, filter, nodes, scale_ * unit / filter.taps, values);
    const Index columns = Index{shape.bands} * shape.shifts;
    smooth.rows == nullptr ? transform_columns(context_, values, count, columns)
                           : merge_columns(context_, smooth, values, columns);
  };
  void* values = round.buckets.ring().values;
  shape.is_single ? hash_into(static_cast<Single*>(values))
                  : hash_into(static_cast<Complex*>(values));
}

std::unique_ptr<BankRound> Hasher::sample(RoundShape shape) {
  std::unique_ptr<BankRound> round = spare_for(shape);
  used_.push_back(shape.nodes);
  try {
    fill(*round, shape);
  } catch (const SignalOverflow&) {  // a spike, perhaps, that only double precision holds
    if (!std::exchange(shape.is_single, false)) throw;
    fill(*round, shape);
  }
  if (!scale_is_fixed_) {
    round->meter.measure(context_);
    if (!is_safe_power(round->levels().peak)) {
      auto* values = static_cast<Complex*>(round->buckets.ring().values);
      scale_ = unit_scale(values, shape.values());
      std::for_each(values, values + shape.values(), [this](Complex& z) { z *= scale_; });
      round->meter.reset();
      round->meter.measure(context_);
    }
    scale_is_fixed_ = round->levels().peak > 0;
  }
  return round;
}

void Hasher::recycle(std::unique_ptr<BankRound> round) {
  spares_.rounds.push_back(std::move(round));
}

}  // namespace dsft

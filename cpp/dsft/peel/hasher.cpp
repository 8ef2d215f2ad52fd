#include "dsft/peel/hasher.hpp"

#include <algorithm>

#include "dsft/core/primes.hpp"
#include "dsft/core/scaling.hpp"

namespace dsft {
namespace {

// Far past any memory limit; it only keeps the search for a prime short.
constexpr double kLargestPrime = 1 << 24;

}  // namespace

Hasher::Hasher(Context& context, Source& source, Random& random, Index least_prime)
    : context_(context),
      source_(source),
      random_(random),
      least_prime_(least_prime),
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

bool Hasher::is_usable(Index prime) const {
  return source_.length() % prime != 0 &&
         std::find(primes_.begin(), primes_.end(), prime) == primes_.end();
}

Index Hasher::largest_prime() const {
  return primes_.empty() ? 1 : *std::max_element(primes_.begin(), primes_.end());
}

RoundShape Hasher::shape(const KaiserShape& window, double resolution, int shifts,
                         bool concentrated) const {
  const Index nearly_free =
      std::min<Index>({source_.window_overhead() / tuning::kOverheadPerBand,
                       source_.length() / tuning::kLengthPerBand, tuning::kMostBands});
  int bands = tuning::kFewestBands;
  while (2 * Index{bands} <= nearly_free) bands *= 2;
  double prime = resolution / (window.efficiency * window.taps_per_band * bands);
  const auto least_prime = [&] {
    if (bands < tuning::kUsualBands) return static_cast<double>(tuning::kSmallestPrime);
    if (bands < std::min<Index>(source_.window_overhead(), tuning::kMostBands))
      return tuning::kPrimeForCostlyWindows;
    return bands < tuning::kMostBandsInMemory ? tuning::kPrimeForLongerWindows : kInfinity;
  };
  while (!concentrated && prime / 2 >= std::max(least_prime(), static_cast<double>(least_prime_))) {
    bands *= 2;
    prime /= 2;
  }
  Index chosen =
      next_fast_prime(std::max(least_prime_, static_cast<Index>(std::min(prime, kLargestPrime))));
  while (!is_usable(chosen)) chosen = next_fast_prime(chosen + 1);
  return {&window, chosen, bands, shifts};
}

RoundShape Hasher::shrink(RoundShape shape, Index samples) const {
  shape.bands = tuning::kFewestBands;
  shape.prime = 1;
  shape.prime = samples / shape.samples();
  while (shape.prime > 2 &&
         !(is_smooth(shape.prime - 1) && is_prime(shape.prime) && is_usable(shape.prime))) {
    --shape.prime;
  }
  if (shape.prime <= 2) shape.prime = 0;
  return shape;
}

std::unique_ptr<Round> Hasher::spare_for(const RoundShape& shape) {
  auto& rounds = spares_.rounds;
  if (rounds.empty()) return std::make_unique<Round>();
  // The smallest that is large enough, or else the largest.
  const Index wanted = shape.values() * static_cast<Index>(sizeof(Complex));
  const auto waste = [&](const std::unique_ptr<Round>& round) {
    return std::pair(round->bytes() < wanted, std::abs(round->bytes() - wanted));
  };
  const auto best =
      std::min_element(rounds.begin(), rounds.end(),
                       [&](const auto& a, const auto& b) { return waste(a) < waste(b); });
  std::unique_ptr<Round> round = std::move(*best);
  rounds.erase(best);
  return round;
}

std::unique_ptr<Round> Hasher::sample(const RoundShape& shape) {
  const Filter& filter =
      store_.filters
          .try_emplace({shape.window, shape.bands}, context_.kernels, *shape.window, shape.bands)
          .first->second;
  std::unique_ptr<Round> round = spare_for(shape);
  primes_.push_back(shape.prime);
  round->sample(context_, source_, shape, filter, spares_.nodes, random_, scale_);
  if (!scale_is_fixed_) {
    round->measure(context_);
    if (!is_safe_power(round->levels().peak)) {
      scale_ = unit_scale(round->ring().values, shape.values());
      round->rescale(scale_);
      round->measure(context_);
    }
    scale_is_fixed_ = round->levels().peak > 0;
  }
  return round;
}

void Hasher::recycle(std::unique_ptr<Round> round) { spares_.rounds.push_back(std::move(round)); }

}  // namespace dsft

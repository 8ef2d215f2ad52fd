#include "dsft/peel/estimate.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/peel/tuning.hpp"

namespace dsft {
namespace {

// No reading is better than the arithmetic, relative to the largest bin.
constexpr double kArithmeticError = 1e-16;

// A round that is this many times as precise as its size explains may have been lucky. It is
// doubted if the others stand off by this many of their variances, or hold kLuck times its energy.
constexpr double kLuck = 3;
constexpr double kDissent = 4;

/// A mean of readings, each weighted by its precision.
struct WeightedMean {
  double weight = 0;
  Complex sum;
  double squares = 0;
  double information = 0;

  void add(Complex value, double precision, double round_information) {
    weight += precision;
    sum += precision * value;
    squares += precision * power_of(value);
    information += round_information;
  }

  void add(const WeightedMean& other) {
    weight += other.weight;
    sum += other.sum;
    squares += other.squares;
    information += other.information;
  }

  [[nodiscard]] Complex mean() const { return sum * (1 / weight); }
};

/// The least variance that the best reading may claim, given the others. Evenly spaced nodes can
/// miss an event, or meet it equally often at every shift, and then look perfect.
double least_credible(const WeightedMean& best, const WeightedMean& others, bool is_too_quiet) {
  if (others.weight == 0) return 0;
  const double dissent = power_of(others.mean() - best.mean());
  if (is_too_quiet) return std::max(dissent, 1 / others.weight);
  const bool is_doubted =
      best.weight * others.information > kLuck * others.weight * best.information &&
      dissent * others.weight > kDissent;
  return is_doubted ? dissent : 1 / (tuning::kTrustInOneRound * others.weight);
}

}  // namespace

Estimator::Estimator(const std::vector<Round*>& rounds, const Bins& bins, double rounding,
                     bool is_real)
    : bins_(bins),
      rounding_(rounding),
      is_real_(is_real),
      by_chance_(std::log(static_cast<double>(bins.size()))) {
  double seen_energy = 0;  // the most that a round holds, and not by its own leakage
  double precision = 0;
  bool has_long_steps = false;
  for (const Round* round : rounds) {
    const double leaked = round->shape().leaked_energy * bins.energy;
    seen_energy = std::max(seen_energy, round->levels().energy - tuning::kUnevenEnergy * leaked);
    has_long_steps = has_long_steps || !round->shape().can_beat;
    precision += round->shape().shifts / (round->levels().quietest_noise + kTinyPower);
  }
  best_variance_ = 1 / precision;
  witnesses_.reserve(rounds.size());
  for (const Round* round : rounds) {
    const RoundShape& shape = round->shape();
    // Short steps may leave an axis to the shifts alone, so they count for little beside long ones.
    const bool is_short = shape.can_beat && shape.needs_witness;
    const double unvisited = is_short && has_long_steps ? seen_energy / shape.shifts : 0;
    // Leakage does not average out over the shifts.
    witnesses_.push_back({round,
                          shape.leaked_energy * bins.energy / shape.resolution +
                              square(kArithmeticError * bins.largest) + unvisited,
                          shape.information(), kLuck * round->levels().energy < seen_energy});
  }
}

Estimate Estimator::operator()(Index slot) const {
  const Bin& bin = bins_.all[slot];
  WeightedMean best;
  WeightedMean others;
  WeightedMean witnesses;
  Complex by_finder;
  int readings = 0;
  const Witness* by_best = witnesses_.data();
  for (const Witness& witness : witnesses_) {
    const Reading reading = witness.round->read(slot);
    if (reading.variance == kInfinity) continue;
    ++readings;
    WeightedMean one;
    one.add(reading.value, 1 / (reading.variance + witness.least_variance), witness.information);
    if (witness.round->number == bin.found_in) {
      by_finder = reading.value;
    } else {
      witnesses.add(one);
    }
    if (one.weight > best.weight) {
      std::swap(one, best);
      by_best = &witness;
    }
    others.add(one);
  }
  if (readings == 0) return {};
  const bool needs_witness = by_best->round->shape().needs_witness;
  WeightedMean all = others;
  all.add(best);
  Estimate estimate{all.mean()};
  if (is_real_ && !bin.has_twin) estimate.change.imag(0);
  const double variance = 1 / all.weight;
  const double power = power_of(bin.value + estimate.change);

  // Rounds that disagree by more than their errors have understated them.
  const double chi_squared = all.squares - power_of(all.sum) * variance;
  const double expected = tuning::kSignificance * (readings - 1);
  const bool disagree = readings > 1 && chi_squared > expected + by_chance_;
  estimate.variance = disagree ? variance * chi_squared / expected : variance;
  estimate.cautious_variance =
      std::max(estimate.variance, least_credible(best, others, by_best->is_too_quiet));

  constexpr double kSignificantPower = square(tuning::kSignificance);
  estimate.is_refuted = power < std::max(kSignificantPower * variance, square(rounding_ / 4));
  estimate.is_confirmed = !needs_witness && estimate.variance < tuning::kSelfEvident * power;
  if (witnesses.weight > 0) {
    const Complex witnessed = bin.value + witnesses.mean();
    const Complex claimed = bin.value + by_finder;
    const double dissent = power_of(witnessed - claimed);
    if (power_of(witnessed) * witnesses.weight > kSignificantPower && dissent < power / 4)
      estimate.is_confirmed = true;
  }
  estimate.moves =
      power_of(estimate.change) >
      std::max(tuning::kNegligibleChange * variance, tuning::kChangeLostInNoise * best_variance_);
  return estimate;
}

}  // namespace dsft

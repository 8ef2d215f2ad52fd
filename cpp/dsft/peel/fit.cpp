#include "dsft/peel/fit.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "dsft/core/errors.hpp"
#include "dsft/peel/costs.hpp"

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

Fit::Fit(Context& context, Source& source, Hasher& hasher, Bins& bins)
    : context_(context), source_(source), hasher_(hasher), bins_(bins) {}

void Fit::finish() {
  for (auto& round : rounds_) hasher_.recycle(std::move(round));
  rounds_.clear();
}

Index Fit::add_round(std::unique_ptr<BankRound> sampled, double least_size) {
  sampled->number = ++bins_.rounds;
  if (bins_.rounds == 1)
    bins_.expected = static_cast<Index>(sampled->shape().resolution() / tuning::kResolutionPerBin);
  BankRound& newest = *rounds_.emplace_back(std::move(sampled));
  ++bins_.clock;
  newest.take_out(context_, bins_, 0);
  const double visit = cost_of_visit(newest.shape().shifts);
  cost_ += visit * static_cast<double>(bins_.size());
  newest.meter.measure(context_);
  if (!std::isfinite(newest.levels().energy)) throw SignalOverflow();
  double largest_power = newest.levels().peak;
  for (const Bin& bin : bins_.all) largest_power = std::max(largest_power, power_of(bin.value));
  if (largest_power > 0) bins_.largest = std::sqrt(largest_power);
  forget_small_rounds();

  Index found = 0;
  for (int pass = 0; pass < tuning::kMostPasses; ++pass) {
    const bool moved = refit_all(pass == 0);
    if (pass == 0) newest.meter.measure(context_);
    const Index found_before = found;
    for (auto round = rounds_.rbegin(); round != rounds_.rend(); ++round) {
      const Index found_here =
          peel_off(context_, **round, rounds_, bins_, std::max(least_size, rounding() / 2));
      // Or the remainders of rough values would be decoded as peaks in the next round.
      if (found_here > 0 && rounds_.size() > 1) refit_all(false);
      found += found_here;
      cost_ += visit * static_cast<double>(found_here * (2 + rounds_.size()));
    }
    if (found == found_before && !moved) break;
  }

  // With the noise of each band known at last, the weights and the errors are right.
  for (auto& round : rounds_) round->meter.measure(context_);
  // Where there is noise, a value that seemed exact came from a lucky round.
  if (newest.levels().loudest_floor > square(rounding())) {
    for (Index slot = 0; slot < bins_.size(); ++slot) bins_.unsettle(slot);
  }
  refit_all(true);
  for (auto& round : rounds_) round->meter.measure(context_);
  return found;
}

void Fit::forget_small_rounds() {
  const double least = rounds_.back()->shape().information() / tuning::kForgetRatio;
  // The last but one stays, as a witness for what the newest finds.
  for (auto round = rounds_.begin(); rounds_.end() - round > 2;) {
    if ((*round)->shape().information() < least) {
      forgot_loud_round_ = forgot_loud_round_ || is_louder_than_newest(**round);
      hasher_.recycle(std::move(*round));
      round = rounds_.erase(round);
    } else {
      ++round;
    }
  }
}

bool Fit::is_louder_than_newest(const BankRound& round) const {
  const double allowed = tuning::kUnevenEnergy * rounds_.back()->levels().energy;
  if (round.levels().energy <= allowed) return false;
  double own_error = round.shape().window->leaked_energy * bins_.energy +
                     square(rounding()) * round.shape().resolution();
  for (const Bin& bin : bins_.all) own_error += bin.alive ? bin.cautious_variance : 0;
  return round.levels().energy > allowed + tuning::kUnevenEnergy * own_error;
}

double Fit::information() const {
  double total = 0;
  for (const auto& round : rounds_) total += round->shape().information();
  return total;
}

bool Fit::saw_uneven_rounds() const {
  return forgot_loud_round_ || std::any_of(rounds_.begin(), rounds_.end(), [&](const auto& round) {
           return is_louder_than_newest(*round);
         });
}

void Fit::move(Index slot, Complex change) {
  Bin& bin = bins_.all[slot];
  const double gained = power_of(bin.value + change) - power_of(bin.value);
  bins_.energy = std::max(0.0, bins_.energy + gained * bin.copies());
  bin.value += change;
  ++bins_.clock;
  for (auto& round : rounds_) round->buckets.correct(slot, change, bin.has_twin, bins_.clock);
}

bool Fit::refit_all(bool even_unchanged) {
  bool moved = false;
  Index kept = 0;
  const auto count = static_cast<Index>(bins_.unsettled.size());
  if (context_.team.size() > 1 &&
      even_unchanged) {  // the readings are kept until their buckets change
    in_shares(context_, count, [&](Index i) {
      for (const auto& round : rounds_) std::ignore = round->buckets.probe(bins_.unsettled[i]);
    });
  }
  for (Index i = 0; i < count; ++i) {
    if ((i + 1) % kTaskValues == 0) context_.team.poll();
    for (const auto& round : rounds_) {
      if (round->buckets.are_many() && i + Buckets::kSlotsAhead < count)
        round->buckets.prefetch(bins_.unsettled[i + Buckets::kSlotsAhead]);
    }
    const Index slot = bins_.unsettled[i];
    Bin& bin = bins_.all[slot];
    const auto has_news = [&](const auto& round) {
      return round->buckets.changed(slot) > bin.fitted;
    };
    if (even_unchanged || std::any_of(rounds_.begin(), rounds_.end(), has_news)) {
      moved = refit(slot) || moved;
    }
    if (bin.alive && !bin.settled) bins_.unsettled[kept++] = slot;
  }
  bins_.unsettled.resize(kept);
  return moved;
}

bool Fit::refit(Index slot) {
  Bin& bin = bins_.all[slot];
  WeightedMean best;
  WeightedMean others;
  WeightedMean witnesses;
  Complex by_finder;
  double best_energy = 0;
  double seen_energy = 0;  // the most that a round holds, and not by its own leakage
  for (const auto& round : rounds_) {
    cost_ += cost_of_visit(round->shape().shifts);
    const Reading reading = round->meter.read(slot);
    const double least_variance =
        round->leakage() * bins_.energy + square(kArithmeticError * bins_.largest);
    WeightedMean one;
    one.add(reading.value, 1 / (reading.variance + least_variance), round->shape().information());
    if (round->number == bin.found_in) {
      by_finder = reading.value;
    } else {
      witnesses.add(one);
    }
    if (one.weight > best.weight) {
      std::swap(one, best);
      best_energy = round->levels().energy;
    }
    seen_energy =
        std::max(seen_energy, round->levels().energy - tuning::kUnevenEnergy *
                                                           round->shape().window->leaked_energy *
                                                           bins_.energy);
    others.add(one);
  }
  WeightedMean all = others;
  all.add(best);
  Complex change = all.mean();
  if (source_.is_real() && !bin.has_twin) change.imag(0);
  const double variance = 1 / all.weight;
  const double power = power_of(bin.value + change);

  // Rounds that disagree by more than their errors have understated them.
  const double chi_squared = all.squares - power_of(all.sum) * variance;
  const double expected = tuning::kSignificance * static_cast<double>(rounds_.size() - 1);
  bin.variance =
      expected > 0 && chi_squared > expected ? variance * chi_squared / expected : variance;

  bin.cautious_variance =
      std::max(bin.variance, least_credible(best, others, kLuck * best_energy < seen_energy));

  constexpr double kSignificantPower = square(tuning::kSignificance);
  bool refuted = power < std::max(kSignificantPower * variance, square(rounding() / 4));
  bin.confirmed = bin.variance < tuning::kSelfEvident * power;
  if (witnesses.weight > 0) {
    const Complex witnessed = bin.value + witnesses.mean();
    const Complex claimed = bin.value + by_finder;
    const bool is_seen = power_of(witnessed) * witnesses.weight > kSignificantPower;
    bin.confirmed = bin.confirmed || (is_seen && power_of(witnessed - claimed) < power / 4);
    refuted = refuted || (power_of(witnessed) < power_of(claimed) / 9 &&
                          power_of(witnessed - claimed) * witnesses.weight > kSignificantPower);
  }
  if (refuted) {
    move(slot, -bin.value);
    bin.alive = false;
    bin.dropped_in = bins_.rounds;
    return true;
  }

  const bool moves = power_of(change) > tuning::kNegligibleChange * variance;
  if (moves) move(slot, change);
  bin.fitted = bins_.clock;
  bin.settled = bin.confirmed && bin.variance < square(tuning::kSettledShare * rounding());
  return moves;
}

}  // namespace dsft

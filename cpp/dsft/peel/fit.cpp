#include "dsft/peel/fit.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/core/errors.hpp"
#include "dsft/core/spectrum.hpp"
#include "dsft/peel/decode.hpp"

namespace dsft {
namespace {

constexpr Index kBinsPerPoll = 4096;

// A value is settled once its error is this share of the rounding.
constexpr double kSettledShare = 0.15;

// No reading is better than the arithmetic, relative to the largest bin.
constexpr double kArithmeticError = 1e-16;

// A round that is this many times as precise as its size explains may have been lucky. It is
// doubted if the others stand off by this many of their variances.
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
double least_credible(const WeightedMean& best, const WeightedMean& others) {
  if (others.weight == 0) return 0;
  const double dissent = power_of(others.mean() - best.mean());
  const bool is_doubted =
      best.weight * others.information > kLuck * others.weight * best.information &&
      dissent * others.weight > kDissent;
  return is_doubted ? dissent : 1 / (tuning::kTrustInOneRound * others.weight);
}

}  // namespace

Fit::Fit(Context& context, Source& source, Hasher& hasher)
    : context_(context), source_(source), hasher_(hasher), store_(context.workspace.part<Store>()) {
  store_.bins.clear();
  store_.unsettled.clear();
}

void Fit::finish() {
  for (auto& round : rounds_) hasher_.recycle(std::move(round));
  rounds_.clear();
}

Index Fit::add_round(std::unique_ptr<Round> sampled, double least_size) {
  if (rounds_sampled_++ == 0)
    store_.slots.reset(
        static_cast<Index>(sampled->shape().resolution() / tuning::kResolutionPerBin));
  Round& newest = *rounds_.emplace_back(std::move(sampled));
  ++clock_;
  enter(newest, 0);
  newest.measure(context_);
  if (!std::isfinite(newest.levels().energy)) throw SignalOverflow();
  double largest_power = newest.levels().peak;
  for (const Bin& bin : store_.bins) largest_power = std::max(largest_power, power_of(bin.value));
  if (largest_power > 0) largest_ = std::sqrt(largest_power);
  forget_small_rounds();

  Index found = 0;
  for (int pass = 0; pass < tuning::kMostPasses; ++pass) {
    const bool moved = refit_all(pass == 0);
    if (pass == 0) newest.measure(context_);
    const Index found_before = found;
    for (auto round = rounds_.rbegin(); round != rounds_.rend(); ++round) {
      const Index found_here = search(**round, least_size);
      // Or the remainders of rough values would be decoded as peaks in the next round.
      if (found_here > 0 && rounds_.size() > 1) refit_all(false);
      found += found_here;
    }
    if (found == found_before && !moved) break;
  }

  // With the noise of each band known at last, the weights and the errors are right.
  for (auto& round : rounds_) round->measure(context_);
  if (newest.levels().quietest_noise > square(rounding())) unsettle_all();
  refit_all(true);
  for (auto& round : rounds_) round->measure(context_);
  return found;
}

void Fit::enter(Round& round, Index first_slot) {
  const auto count = static_cast<Index>(store_.bins.size());
  round.reserve_slots(count);
  for (Index slot = first_slot; slot < count; ++slot) round.place(slot, store_.bins[slot].index);
  const Index prefetched = round.is_large() ? count - tuning::kBinsAhead : 0;
  for (Index slot = first_slot; slot < count; ++slot) {
    if (slot < prefetched) round.prefetch(slot + tuning::kBinsAhead);
    const Bin& bin = store_.bins[slot];
    if (!bin.alive) continue;
    round.occupy(slot, bin.has_twin);
    round.subtract(slot, bin.value, bin.has_twin, clock_);
  }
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

bool Fit::is_louder_than_newest(const Round& round) const {
  const double allowed = tuning::kUnevenEnergy * rounds_.back()->levels().energy;
  if (round.levels().energy <= allowed) return false;
  double own_error = round.shape().window->leaked_energy * found_energy_ +
                     square(rounding()) * round.shape().resolution();
  for (const Bin& bin : store_.bins) own_error += bin.alive ? bin.cautious_variance : 0;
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

Index Fit::search(Round& round, double least_size) {
  const KaiserShape& window = *round.shape().window;
  const double least_power = square(
      std::max({least_size, rounding() / 2, 3 * window.leak * largest_}) * window.worst_gain);
  if (least_power == 0) return 0;
  // The ring of a real signal is symmetric.
  const Index end = source_.is_real() ? round.ring().count / 2 + 1 : round.ring().count;
  const Index peaks = round.find_new_peaks(end, least_power, ++clock_, context_.team, store_.peaks);
  const auto first_new = static_cast<Index>(store_.bins.size());
  Index found = 0;
  for (Index i = 0; i < peaks; ++i) {
    if ((i + 1) % kBinsPerPoll == 0) context_.team.poll();
    const std::optional<Index> k = decode(round, store_.peaks[i], least_power);
    if (k && try_bin(round, *k)) ++found;
  }
  ++clock_;
  for (auto& other : rounds_) {
    if (other.get() != &round) enter(*other, first_new);
  }
  return found;
}

bool Fit::try_bin(Round& round, Index k) {
  const Index length = round.length();
  const bool real = source_.is_real();
  if (real && 2 * k > length) k = length - k;

  Index slot = store_.slots.find(k);
  const bool is_new = slot == IndexMap::kAbsent;
  if (is_new) {
    slot = static_cast<Index>(store_.bins.size());
    round.place(slot, k);
  } else if (store_.bins[slot].alive || store_.bins[slot].dropped_in == rounds_sampled_) {
    unsettle(slot);
    return false;
  }
  const Probe seen = round.probe(slot);
  const bool twinned = real && has_twin(k, length);
  const Complex value(seen.mean_real, real && !twinned ? 0 : seen.mean_imag);
  if (!(seen.scatter < round.misfit_allowed() * power_of(value))) return false;

  if (is_new) {
    store_.bins.emplace_back();
    store_.slots.insert(k, slot);
  }
  Bin& bin = store_.bins[slot] = Bin{};
  bin.index = k;
  bin.has_twin = twinned;
  bin.found_by = round.shape().prime;
  bin.variance = bin.cautious_variance = seen.scatter;
  if (is_new) {  // the other rounds get a search's new bins in one batch
    bin.value = value;
    found_energy_ += power_of(value) * (twinned ? 2 : 1);
    round.occupy(slot, twinned);
    round.subtract(slot, value, twinned, ++clock_);
  } else {
    move(slot, value);
  }
  // Alone, a round has nothing to add to this fit until a neighbour moves.
  if (rounds_.size() == 1) bin.fitted = clock_;
  store_.unsettled.push_back(slot);
  return true;
}

/// Where there is noise, a value that seemed exact came from a lucky round.
void Fit::unsettle_all() {
  for (Index slot = 0; slot < static_cast<Index>(store_.bins.size()); ++slot) unsettle(slot);
}

void Fit::unsettle(Index slot) {
  Bin& bin = store_.bins[slot];
  if (bin.alive && std::exchange(bin.settled, false)) store_.unsettled.push_back(slot);
}

void Fit::move(Index slot, Complex change) {
  Bin& bin = store_.bins[slot];
  const double gained = power_of(bin.value + change) - power_of(bin.value);
  found_energy_ = std::max(0.0, found_energy_ + gained * (bin.has_twin ? 2 : 1));
  bin.value += change;
  ++clock_;
  for (auto& round : rounds_) round->subtract(slot, change, bin.has_twin, clock_);
}

bool Fit::refit_all(bool even_unchanged) {
  bool moved = false;
  Index kept = 0;
  const auto count = static_cast<Index>(store_.unsettled.size());
  for (Index i = 0; i < count; ++i) {
    if ((i + 1) % kBinsPerPoll == 0) context_.team.poll();
    for (const auto& round : rounds_) {
      if (round->is_large() && i + tuning::kBinsAhead < count)
        round->prefetch(store_.unsettled[i + tuning::kBinsAhead]);
    }
    const Index slot = store_.unsettled[i];
    Bin& bin = store_.bins[slot];
    const auto has_news = [&](const auto& round) { return round->changed(slot) > bin.fitted; };
    if (even_unchanged || std::any_of(rounds_.begin(), rounds_.end(), has_news)) {
      moved = refit(slot) || moved;
    }
    if (bin.alive && !bin.settled) store_.unsettled[kept++] = slot;
  }
  store_.unsettled.resize(kept);
  return moved;
}

bool Fit::refit(Index slot) {
  Bin& bin = store_.bins[slot];
  WeightedMean best;
  WeightedMean others;
  WeightedMean witnesses;
  Complex by_finder;
  for (const auto& round : rounds_) {
    const Reading reading = round->read(slot);
    const double least_variance =
        round->leakage() * found_energy_ + square(kArithmeticError * largest_);
    WeightedMean one;
    one.add(reading.value, 1 / (reading.variance + least_variance), round->shape().information());
    if (round->shape().prime == bin.found_by) {
      by_finder = reading.value;
    } else {
      witnesses.add(one);
    }
    if (one.weight > best.weight) std::swap(one, best);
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

  bin.cautious_variance = std::max(bin.variance, least_credible(best, others));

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
    bin.dropped_in = rounds_sampled_;
    return true;
  }

  const bool moves = power_of(change) > tuning::kNegligibleChange * variance;
  if (moves) move(slot, change);
  bin.fitted = clock_;
  bin.settled = bin.confirmed && bin.variance < square(kSettledShare * rounding());
  return moves;
}

}  // namespace dsft

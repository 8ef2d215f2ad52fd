#include "dsft/peel/fit.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/core/buffer.hpp"
#include "dsft/core/errors.hpp"
#include "dsft/peel/tuning.hpp"

namespace dsft {
namespace {

// A round that loses less than this share of its energy to a refit has nothing new to show.
constexpr double kLeastGain = 0.1;

constexpr int kSweepsPerSearch = 4;

struct Estimates final : Workspace::Part {
  Buffer<Estimate> early;
  [[nodiscard]] Index bytes() const override { return early.bytes(); }
};

}  // namespace

Index Fit::add_round(Round& newest, double least_size) {
  rounding_ = source_.rounding();
  newest.number = ++bins_.rounds;
  ++rounds_sampled_;
  rounds_.push_back(&newest);
  ++bins_.clock;
  newest.take_out(context_, bins_, 0);
  cost_ += newest.shape().visit_cost * static_cast<double>(bins_.size());
  newest.measure(context_);
  if (!std::isfinite(newest.levels().energy)) throw SignalOverflow();
  find_largest();
  forget_small_rounds();

  least_size_ = least_size;
  refits_ = 0;
  return peel();
}

Index Fit::peel() {
  const Index known = bins_.size();
  for (int pass = 0; pass < tuning::kMostPasses; ++pass) {
    const bool moved = refit(Which::kLoud);
    // A sweep over a few bins is much cheaper than a search.
    for (int sweep = 1; moved && sweep < kSweepsPerSearch && refit(Which::kLoud);) ++sweep;
    if (pass == 0) rounds_.back()->measure(context_);
    const Index before = bins_.size();
    for (auto round = rounds_.rbegin(); round != rounds_.rend(); ++round) peel_off(**round);
    if (bins_.size() == before && !moved) break;
  }
  measure();
  find_largest();
  return bins_.size() - known;
}

Index Fit::refine() {
  // Where there is noise, a value that seemed exact came from a lucky round.
  if (rounds_.back()->levels().loudest_floor > square(rounding())) {
    for (Index slot = 0; slot < bins_.size(); ++slot) bins_.unsettle(slot);
  }
  Index found = 0;
  for (int turn = 0; turn < tuning::kMostPasses && !bins_.unsettled.empty(); ++turn) {
    bool moved = refit(Which::kAll);
    for (int pass = 0; moved && pass < tuning::kMostPasses; ++pass) moved = refit(Which::kChanged);
    if (!measure() || is_converging_slowly()) break;
    found += peel();
  }
  return found;
}

/// Searches one round, which frees what its bins hid in the others.
void Fit::peel_off(Round& round) {
  const Index known = bins_.size();
  round.search(context_, bins_, std::max(least_size_, rounding() / 2));
  ++bins_.clock;
  const Index found = bins_.size() - known;
  if (found == 0) return;
  for (Round* other : rounds_) {
    if (other != &round) other->take_out(context_, bins_, known);
    cost_ += other->shape().visit_cost * static_cast<double>(other == &round ? 3 * found : found);
  }
  // Or the remainders of rough values would be decoded as peaks in the next round.
  if (rounds_.size() > 1) refit(Which::kLoud, known);
}

/// Returns whether some round has lost much of its energy.
bool Fit::measure() {
  bool has_fallen = false;
  for (Round* round : rounds_) {
    const double before = round->levels().energy;
    round->measure(context_);
    has_fallen = has_fallen || round->levels().energy < (1 - kLeastGain) * before;
  }
  return has_fallen;
}

/// As crowded bins do. Another round then costs less.
bool Fit::is_converging_slowly() const { return refits_ > tuning::kMostRefits * bins_.size(); }

void Fit::find_largest() {
  double largest_power = rounds_.back()->levels().peak;
  for (const Bin& bin : bins_.all) largest_power = std::max(largest_power, power_of(bin.value));
  if (largest_power > 0) bins_.largest = std::sqrt(largest_power);
}

void Fit::forget_small_rounds() {
  const double least = rounds_.back()->shape().information() / tuning::kForgetRatio;
  // The last but one stays, as a witness for what the newest finds.
  for (auto round = rounds_.begin(); rounds_.end() - round > 2;) {
    if ((*round)->shape().information() < least) {
      forgot_loud_round_ = forgot_loud_round_ || is_louder_than_newest(**round);
      (*round)->number = 0;
      round = rounds_.erase(round);
    } else {
      ++round;
    }
  }
}

bool Fit::is_louder_than_newest(const Round& round) const {
  const double allowed = tuning::kUnevenEnergy * rounds_.back()->levels().energy;
  if (round.levels().energy <= allowed) return false;
  double own_error =
      round.shape().leaked_energy * bins_.energy + square(rounding()) * round.shape().resolution;
  for (const Bin& bin : bins_.all) own_error += bin.alive ? bin.cautious_variance : 0;
  return round.levels().energy > allowed + tuning::kUnevenEnergy * own_error;
}

double Fit::information() const {
  double total = 0;
  for (const Round* round : rounds_) total += round->shape().information();
  return total;
}

double Fit::pooled_energy() const {
  double energy = 0;
  double weight = kTinyPower;
  for (const Round* round : rounds_) {
    if (!round->shape().is_exact || round->shape().can_beat) continue;
    energy += round->levels().energy * round->shape().information();
    weight += round->shape().information();
  }
  return energy / weight;
}

bool Fit::saw_uneven_rounds() const {
  return forgot_loud_round_ || std::any_of(rounds_.begin(), rounds_.end(), [&](const Round* round) {
           return is_louder_than_newest(*round);
         });
}

void Fit::move(Index slot, Complex change) {
  Bin& bin = bins_.all[slot];
  const double gained = power_of(bin.value + change) - power_of(bin.value);
  bins_.energy = std::max(0.0, bins_.energy + gained * bin.copies());
  bin.value += change;
  ++bins_.clock;
  for (Round* round : rounds_) round->correct(slot, change, bin.has_twin, bins_.clock);
}

/// Leaves in `due_` the unsettled bins from that slot on that need a refit.
void Fit::list_due(Which which, Index first_slot) {
  due_.clear();
  for (const Index slot : bins_.unsettled) {
    if (slot >= first_slot) due_.push_back({slot, bins_.all[slot].fitted});
  }
  if (which == Which::kAll) return;
  for (const Round* round : rounds_)
    round->mark_news(due_.data(), due_.data() + due_.size(), which == Which::kLoud);
  due_.erase(
      std::remove_if(due_.begin(), due_.end(), [](const Query& due) { return !due.has_news; }),
      due_.end());
}

/// One sweep of Gauss and Seidel's method. Returns whether any bin has moved.
bool Fit::refit(Which which, Index first_slot) {
  if (which != Which::kAll && is_converging_slowly()) return false;
  list_due(which, first_slot);
  if (due_.empty()) return false;
  const auto count = static_cast<Index>(due_.size());
  refits_ += count;
  for (const Round* round : rounds_)
    cost_ += round->shape().visit_cost * static_cast<double>(count);

  const Estimator estimator(rounds_, bins_, rounding(), is_real_);
  const auto estimate = [&](Index i) {
    for (const Round* round : rounds_) {
      if (round->is_large() && i + Round::kSlotsAhead < count)
        round->prefetch(due_[i + Round::kSlotsAhead].slot);
    }
    return estimator(due_[i].slot);
  };
  // Threads estimate all at once. An estimate holds unless a neighbour moves before its turn.
  Estimate* early = nullptr;
  if (context_.team.size() > 1 && is_worth_sharing(count)) {
    early = context_.workspace.part<Estimates>().early.reserve(count);
    in_shares(context_, count, [&](Index i) { early[i] = estimate(i); });
  }
  const Time start = bins_.clock;
  const auto still_holds = [&](Index slot) {
    Query query{slot, start};
    for (const Round* round : rounds_) round->mark_news(&query, &query + 1, false);
    return !query.has_news;
  };
  const auto is_done = [&](Index slot) {
    return !bins_.all[slot].alive || bins_.all[slot].settled;
  };
  bool some_are_done = false;
  for (Index i = 0; i < count; ++i) {
    if ((i + 1) % kTaskValues == 0) context_.team.poll();
    const Index slot = due_[i].slot;
    apply(slot, early != nullptr && still_holds(slot) ? early[i] : estimate(i));
    some_are_done = some_are_done || is_done(slot);
  }
  std::vector<Index>& unsettled = bins_.unsettled;
  if (some_are_done)
    unsettled.erase(std::remove_if(unsettled.begin(), unsettled.end(), is_done), unsettled.end());
  return bins_.clock != start;
}

void Fit::apply(Index slot, const Estimate& estimate) {
  Bin& bin = bins_.all[slot];
  if (estimate.is_refuted) {
    move(slot, -bin.value);
    bin.alive = false;
    bin.dropped_in = bins_.rounds;
    return;
  }
  if (estimate.moves) move(slot, estimate.change);
  bin.fitted = bins_.clock;
  if (estimate.variance == kInfinity) return;
  bin.remainder = estimate.moves ? 0 : estimate.change;
  bin.variance = estimate.variance;
  bin.cautious_variance = estimate.cautious_variance;
  bin.confirmed = estimate.is_confirmed;
  bin.settled = bin.confirmed && bin.variance < square(tuning::kSettledShare * rounding());
}

}  // namespace dsft

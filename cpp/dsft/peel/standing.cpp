#include "dsft/peel/standing.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/check/model.hpp"
#include "dsft/peel/tuning.hpp"

namespace dsft {
namespace {

// The arithmetic's part in an error, as shares of the rounding: at the scale of the largest bin,
// and at the value's own.
constexpr double kErrorAtLargest = 0.03;
constexpr double kErrorAtValue = 0.25;

// Leakage, with the errors that it causes, leaves up to this many times its own energy. In noise a
// window is chosen to leak less than that share.
constexpr double kLeakageMargin = 0.75 / tuning::kLeakShareOfResidual;
constexpr double kFaintResidual = 1e-6;

// Leakage is not noise: a bin with near neighbours gets this many times the mean power of it.
constexpr double kLeakageSpread = 9;

// A band below this share of the rounding is empty.
constexpr double kEmptyBand = 0.1;

// A bin without a witness counts as this far from its goal, which buys it a fair second round.
constexpr double kUnconfirmedShortfall = 1.3;

/// What folds bound is for planning, or for the audit to confirm. Once another round has come they
/// have no say.
bool has_a_say(const Round& round, const Fit& fit) {
  return !round.shape().can_beat || fit.rounds().back()->shape().can_beat;
}

/// The newest round or the finest, whichever bounds the residual lower.
const Round* choose_judge(const Fit& fit) {
  const Round* newest = fit.rounds().back();
  const Round* finest = newest;
  for (const Round* round : fit.rounds()) {
    if (has_a_say(*round, fit) && round->shape().resolution > finest->shape().resolution)
      finest = round;
  }
  return finest->levels().limit < newest->levels().limit ? finest : newest;
}

bool leaves_only_leakage(const Fit& fit, const Round& judge) {
  const RoundShape& shape = judge.shape();
  const Levels& levels = judge.levels();
  // Faint peaks on a floor of leakage are the errors of bins that it confused.
  const bool is_faint = levels.energy < kFaintResidual * fit.found_energy();
  const double energy = is_faint ? levels.average_noise * shape.resolution : levels.energy;
  return !shape.is_exact && energy < kLeakageMargin * shape.leaked_energy * fit.found_energy();
}

bool leaves_only_rounding(const Fit& fit) {
  if (fit.largest() == 0) return true;
  return fit.rounds().back()->shape().is_exact &&
         std::all_of(fit.rounds().begin(), fit.rounds().end(), [&](const Round* round) {
           return !round->shape().is_exact || !has_a_say(*round, fit) ||
                  round->levels().limit <= fit.rounding();
         });
}

/// Crowded bins converge slowly, so the tallest remainder may be one value's error. Two errors can
/// cancel in the judge, so every exact round counts.
double unsettled_variance(const Fit& fit) {
  double peak = 0;
  for (const Round* round : fit.rounds()) {
    if (round->shape().is_exact) peak = std::max(peak, round->levels().peak);
  }
  return std::min(peak / square(tuning::kSignificance), square(fit.rounding()));
}

std::vector<Tone> tones_of(const Fit& fit, const Standing& standing, const Signal& source,
                           bool one_sided) {
  const double spread = standing.is_leakage ? kLeakageSpread : 1;
  const double unsettled = standing.only_rounding ? unsettled_variance(fit) : 0;
  const double at_largest = square(kErrorAtLargest * fit.rounding()) + unsettled;
  const double at_value = square(kErrorAtValue * source.rounding());
  std::vector<Tone> tones;
  tones.reserve(fit.bins().size() * (source.is_real() ? 2 : 1));
  for (const Bin& bin : fit.bins()) {
    if (!bin.alive) continue;
    const Complex value = bin.value + bin.remainder;
    const double power = power_of(value);
    double variance = standing.only_rounding ? bin.variance : bin.cautious_variance * spread;
    // An unconfirmed bin gets an error just too large to be returned.
    if (!bin.confirmed && !standing.only_rounding)
      variance = std::max(variance, kUnconfirmedShortfall * square(tuning::kLoosestRtol) * power);
    const double error = std::sqrt(variance + at_largest + at_value * power);
    tones.push_back({bin.index, value, error});
    if (bin.has_twin && !(one_sided && source.stands_for_twin(bin.index)))
      tones.push_back({source.twin_of(bin.index), std::conj(value), error});
  }
  return tones;
}

/// Works out how far the values are from the precision that they need. `remaining` is the energy
/// that the wanted ones leave.
void weigh_errors(const Fit& fit, const PeelGoal& goal, double remaining, Standing& standing) {
  const double rtol = std::min(goal.rtol, tuning::kLoosestRtol);
  const std::vector<Tone>& tones = standing.tones;
  const auto wanted_end = tones.begin() + standing.wanted;
  // Bins that a larger one may yet displace need no more accuracy than it would.
  // That is unlikely if those still missing, were they like the others, would be lost in the noise.
  const Levels& levels = standing.judge->levels();
  const bool is_nearly_done =
      standing.missing > 0 && 2 * static_cast<double>(standing.missing) * fit.found_energy() <
                                  static_cast<double>(standing.wanted) * levels.energy;
  const double contender = standing.search_is_done() || is_nearly_done ? 0 : levels.limit;
  const double usual_variance = tuning::kRefiningMargin * levels.loudest_mean *
                                standing.judge->shape().resolution / fit.information();
  double error_energy = 0;
  double in_doubt = 0;
  double lacking_in_doubt = 0;
  for (auto tone = tones.begin(); tone != tones.end(); ++tone) {
    const double size = std::sqrt(power_of(tone->value));
    const bool is_wanted = tone < wanted_end;
    // A bin is either measured to rtol, or shown to be too small to matter.
    const double bar = is_wanted ? standing.floor_size : standing.needed_size;
    const double clear_of_bar = (bar - size) / kErrorBound;
    if (tone->error <= clear_of_bar) continue;
    const double allowed = std::max({rtol * std::max({size, contender, is_wanted ? 0 : bar}),
                                     clear_of_bar, 2 * kErrorAtValue * fit.rounding()});
    if (is_wanted) error_energy += square(tone->error);
    if (tone->error <= allowed) continue;
    standing.shortfall = std::max(standing.shortfall, square(tone->error / allowed));
    // A bin that only lacks a witness has been measured as well as the rounds so far allow.
    const double variance = tone->error > tuning::kLoosestRtol * size
                                ? std::min(square(tone->error), usual_variance)
                                : square(tone->error);
    if (tone->error > tuning::kLoosestRtol * size) {
      lacking_in_doubt += 1 / square(allowed) - 1 / variance;
      ++in_doubt;
    } else {  // the least of many sizes came out too low
      standing.lacking_precision = std::max(
          standing.lacking_precision, 1 / square(allowed + rtol * tone->error) - 1 / variance);
    }
  }
  // The least of the bins that are in doubt may well be false, so their mean sets the plan.
  if (in_doubt > 0)
    standing.lacking_precision = std::max(standing.lacking_precision, lacking_in_doubt / in_doubt);
  const auto wanted = static_cast<double>(standing.wanted);
  const double allowed_energy =
      tuning::kErrorShareOfResidual * remaining + square(fit.rounding()) * wanted;
  if (error_energy > allowed_energy && !goal.ends_in_pass) {
    standing.shortfall = std::max(standing.shortfall, error_energy / allowed_energy);
    standing.lacking_precision =
        std::max(standing.lacking_precision, wanted / allowed_energy - wanted / error_energy);
  }
}

}  // namespace

Standing glance(const Fit& fit, const Signal& source, const Request& request) {
  Standing standing;
  standing.judge = choose_judge(fit);
  standing.only_rounding = leaves_only_rounding(fit);
  standing.is_leakage = leaves_only_leakage(fit, *standing.judge);
  standing.has_empty_band =
      standing.judge->levels().quietest_noise < square(kEmptyBand * fit.rounding());
  const Index most_tones =
      static_cast<Index>(fit.bins().size()) * (source.is_real() && !request.one_sided ? 2 : 1);
  standing.missing = std::max<Index>(0, request.count - most_tones);
  return standing;
}

Standing assess(const Fit& fit, const Signal& source, const Request& request,
                const PeelGoal& goal) {
  Standing standing = glance(fit, source, request);

  standing.tones = tones_of(fit, standing, source, request.one_sided);
  std::vector<Tone>& tones = standing.tones;
  standing.wanted = std::min(request.count, static_cast<Index>(tones.size()));
  standing.missing = request.count - standing.wanted;
  if (standing.only_rounding) return standing;

  const auto wanted_end = tones.begin() + standing.wanted;
  if (standing.missing == 0)
    std::nth_element(tones.begin(), wanted_end - 1, tones.end(), RanksBefore());

  double remaining = standing.judge->levels().energy * (request.one_sided ? 0.5 : 1);
  for (auto tone = wanted_end; tone != tones.end(); ++tone) remaining += power_of(tone->value);
  standing.floor_size = std::max(std::sqrt(goal.floor * remaining), fit.rounding());
  standing.needed_size = standing.floor_size;
  if (standing.missing == 0) {
    // A pass leaves no errors to hide behind, and may show that the last bin is smaller.
    const Tone& last = wanted_end[-1];
    const double size = std::sqrt(power_of(last.value));
    const double doubt =
        goal.ends_in_pass ? 2 * std::min(last.error, tuning::kLoosestRtol * size) : 0;
    standing.needed_size = std::max(standing.floor_size, size - doubt);
  }

  weigh_errors(fit, goal, remaining, standing);
  return standing;
}

}  // namespace dsft

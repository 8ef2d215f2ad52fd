#include "dsft/peel/standing.hpp"

#include <algorithm>
#include <cmath>

#include "dsft/check/model.hpp"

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

/// The newest round or the finest, whichever bounds the residual lower.
const BankRound* choose_judge(const Fit& fit) {
  const BankRound* newest = fit.rounds().back().get();
  const BankRound* finest = newest;
  for (const auto& round : fit.rounds()) {
    if (round->shape().resolution() > finest->shape().resolution()) finest = round.get();
  }
  return finest->levels().limit < newest->levels().limit ? finest : newest;
}

bool leaves_only_leakage(const Fit& fit, const Hasher& hasher, const BankRound& judge) {
  const KaiserShape& window = *judge.shape().window;
  const Levels& levels = judge.levels();
  // Faint peaks on a floor of leakage are the errors of bins that it confused.
  const bool is_faint = levels.energy < kFaintResidual * fit.found_energy();
  const double energy =
      is_faint ? levels.average_noise * judge.shape().resolution() : levels.energy;
  return !hasher.is_exact(window) &&
         energy < kLeakageMargin * window.leaked_energy * fit.found_energy();
}

bool leaves_only_rounding(const Fit& fit, const Hasher& hasher) {
  if (fit.largest() == 0) return true;
  return hasher.is_exact(*fit.rounds().back()->shape().window) &&
         std::all_of(fit.rounds().begin(), fit.rounds().end(), [&](const auto& round) {
           return !hasher.is_exact(*round->shape().window) ||
                  round->levels().limit <= fit.rounding();
         });
}

std::vector<Tone> tones_of(const Fit& fit, const Standing& standing, const Source& source,
                           bool one_sided) {
  const double spread = standing.is_leakage ? kLeakageSpread : 1;

  const Arithmetic arithmetic{source.length(), source.rounding(), fit.largest()};
  std::vector<Tone> tones;
  tones.reserve(fit.bins().size() * (source.is_real() ? 2 : 1));
  for (const Bin& bin : fit.bins()) {
    if (!bin.alive) continue;
    double variance = standing.only_rounding ? bin.variance : bin.cautious_variance * spread;
    // An unconfirmed bin gets an error just too large to be returned.
    if (!bin.confirmed && !standing.only_rounding)
      variance = std::max(
          variance, kUnconfirmedShortfall * square(tuning::kLoosestRtol) * power_of(bin.value));
    add_tones(bin, variance, arithmetic, one_sided, tones);
  }
  return tones;
}

}  // namespace

void add_tones(const Bin& bin, double variance, const Arithmetic& arithmetic, bool one_sided,
               std::vector<Tone>& tones) {
  const double error =
      std::sqrt(variance + square(kErrorAtLargest * arithmetic.rounding * arithmetic.largest) +
                square(kErrorAtValue * arithmetic.rounding) * power_of(bin.value));
  tones.push_back({bin.index, bin.value, error});
  if (bin.has_twin && !one_sided)
    tones.push_back({arithmetic.length - bin.index, std::conj(bin.value), error});
}

Standing assess(const Fit& fit, const Hasher& hasher, const Source& source, const Request& request,
                const PeelGoal& goal) {
  Standing standing;
  standing.judge = choose_judge(fit);
  standing.only_rounding = leaves_only_rounding(fit, hasher);
  standing.is_leakage = leaves_only_leakage(fit, hasher, *standing.judge);
  standing.has_empty_band =
      standing.judge->levels().quietest_noise < square(kEmptyBand * fit.rounding());
  const double rtol = std::min(goal.rtol, tuning::kLoosestRtol);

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
  standing.needed_size = std::max(
      standing.floor_size, standing.missing == 0 ? std::sqrt(power_of(wanted_end[-1].value)) : 0);

  // Bins that a larger one may yet displace need no more accuracy than it would.
  // That is unlikely if those still missing, were they like the others, would be lost in the noise.
  const Levels& levels = standing.judge->levels();
  const bool is_nearly_done =
      standing.missing > 0 && 2 * static_cast<double>(standing.missing) * fit.found_energy() <
                                  static_cast<double>(standing.wanted) * levels.energy;
  const double contender = standing.search_is_done() || is_nearly_done ? 0 : levels.limit;
  const double usual_variance = tuning::kRefiningMargin * levels.loudest_mean *
                                standing.judge->shape().resolution() / fit.information();
  double error_energy = 0;
  for (auto tone = tones.begin(); tone != tones.end(); ++tone) {
    const double size = std::sqrt(power_of(tone->value));
    const bool is_wanted = tone < wanted_end;
    // A bin is either measured to rtol, or shown to be too small to matter.
    const double bar = is_wanted ? standing.floor_size : standing.needed_size;
    const double clear_of_bar = (bar - size) / kErrorBound;
    if (tone->error <= clear_of_bar) continue;
    const double allowed = std::max({rtol * std::max({size, contender, is_wanted ? 0 : bar}),
                                     clear_of_bar, 2 * kErrorAtValue * fit.rounding()});
    standing.shortfall = std::max(standing.shortfall, square(tone->error / allowed));
    // A bin that only lacks a witness has been measured as well as the rounds so far allow.
    const double variance = tone->error > tuning::kLoosestRtol * size
                                ? std::min(square(tone->error), usual_variance)
                                : square(tone->error);
    standing.lacking_precision =
        std::max(standing.lacking_precision, 1 / square(allowed) - 1 / variance);
    if (is_wanted) error_energy += square(tone->error);
  }
  const auto wanted = static_cast<double>(standing.wanted);
  const double allowed_energy =
      tuning::kErrorShareOfResidual * remaining + square(fit.rounding()) * wanted;
  if (error_energy > allowed_energy && !goal.ends_in_pass) {
    standing.shortfall = std::max(standing.shortfall, error_energy / allowed_energy);
    standing.lacking_precision =
        std::max(standing.lacking_precision, wanted / allowed_energy - wanted / error_energy);
  }
  return standing;
}

}  // namespace dsft

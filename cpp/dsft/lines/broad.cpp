#include "dsft/lines/broad.hpp"

#include "dsft/lines/clusters.hpp"
#include "dsft/lines/statistics.hpp"
#include "dsft/modes/patch.hpp"

namespace dsft {
namespace {

// A fit to this many bins on each side, with a straight background for the tails of whatever else
// there is, is within a tenth of the Cramer-Rao bound.
constexpr Index kReach = 32;
constexpr double kReachInWidths = 8;

// Beside a wider mode, a background could make up for a late start.
constexpr double kWidestWithBackground = 1;

constexpr double kWidestMode = 1 << 13;
constexpr Index kMostWidening = 8;  // beyond it, the fit has left its hump
constexpr std::size_t kMostModes = 5;
constexpr Index kMostBinsOfSeveral = 1 << 13;

// A further parameter must remove this many times the noise of a bin: five standard errors.
constexpr double kWorthAParameter = 12.5;

// A mode holds this many times the noise of the bins that it covers: if its hump stood out, and if
// it is a guess.
constexpr double kLeastContrast = 3;
constexpr double kContrastOfAGuess = 100;

constexpr double kMisfitInCluster = 1e-5;

// Neighbouring bins of a mode that dies early turn together.
constexpr double kLeastCoherence = 0.4;

// A mode that passed its test in one view may fall this short of it in the other.
constexpr double kSecondOpinion = 2;

// The noise next to a mode counts instead of the average, if it is this much louder.
constexpr double kColoured = 2;

Span reach_of(const std::vector<Mode>& modes) {
  Span span = Span::around(modes[0].frequency.bin, 0);
  for (const Mode& mode : modes) {
    const auto reach =
        static_cast<Index>(kReachInWidths * std::min(mode.half_width(), 2 * kWidestMode));
    span = span.joined(Span::around(mode.frequency.bin, mode.is_drift ? 0 : kReach + reach));
  }
  return span;
}

/// The middle 68% of a Lorentzian spans 1.8 half widths each way; less with its tails cut.
double half_width_of(const Spread& spread) { return spread.width < 1.2 ? 0 : spread.width / 1.4; }

Span core_of(const Mode& mode) {
  return Span::around(mode.frequency.bin,
                      4 + static_cast<Index>(3 * std::min(mode.half_width(), 1e9)));
}

/// Modes, fitted to the plain bins around them. They are not in the residual.
class Trial {
 public:
  Trial(const Residual& residual, std::vector<Mode> start, Span span)
      : modes(std::move(start)), patch_(residual, span, View::kPlain), data_(patch_.read()) {
    refit();
  }

  void refit() {
    const bool is_wide = std::any_of(modes.begin(), modes.end(), [](const Mode& mode) {
      return mode.half_width() > kWidestWithBackground;
    });
    energy = fit_modes(patch_, modes, left_ = data_, {is_wide ? 0 : 2});
  }

  /// The same with a change to the modes.
  template <class Change>
  [[nodiscard]] Trial with(const Change& change) const {
    Trial changed = *this;
    change(changed.modes);
    changed.refit();
    return changed;
  }

  [[nodiscard]] Span span() const { return patch_.span(); }
  [[nodiscard]] Complex left_at(Index bin) const { return left_[bin - span().first]; }

  [[nodiscard]] double mean_noise() const {
    return energy / std::max(1.0, static_cast<double>(patch_.size()) - 2 -
                                      1.5 * static_cast<double>(modes.size()));
  }

  /// Through the taper, so that no smooth misfit passes for noise.
  [[nodiscard]] double median_noise() const {
    std::vector<float> powers;
    for (std::size_t i = 1; i + 1 < left_.size(); i += 1 + left_.size() / 256)
      powers.push_back(static_cast<float>(power_of(tapered_at(&left_[i]))));
    return noise_of(powers) / kTaperedNoise;
  }

  /// The energy that is left in a span, and its bins.
  [[nodiscard]] std::pair<double, double> left_in(Span bins) const {
    bins = bins.within(span());
    if (bins.size() < 3) return {HUGE_VAL, 3};
    return {energy_of(&left_[bins.first - span().first], bins.size()),
            static_cast<double>(bins.size())};
  }

  /// Those of mode i, for the noise around it.
  [[nodiscard]] Errors errors(std::size_t i) const {
    const auto [left, bins] = left_in(core_of(modes[i]));
    const double near = left / (bins - 1.5);
    return modes[i].errors * std::sqrt(near > kColoured * mean_noise() ? near : mean_noise());
  }

  std::vector<Mode> modes;
  double energy = 0;

 private:
  Patch patch_;
  std::vector<Complex> data_;
  std::vector<Complex> left_;
};

/// Lets mode i decay, or holds it steady, whichever the bins ask for.
void settle_decay(Trial& trial, std::size_t i) {
  const Mode& mode = trial.modes[i];
  if (mode.is_pinned || mode.is_drift || mode.order > 0) return;
  const auto is_significant = [i](const Trial& free) {
    return square(free.modes[i].decay / free.errors(i).decay) > 2 * kWorthAParameter;
  };
  if (!mode.may_decay) {
    Trial free = trial.with([i](std::vector<Mode>& modes) { modes[i].may_decay = true; });
    if (is_significant(free)) trial = std::move(free);
  } else if (mode.half_width() < 1 && !is_significant(trial)) {
    trial = trial.with([i](std::vector<Mode>& modes) {
      modes[i].amplitude *= std::exp(-modes[i].decay / 2);
      modes[i].decay = 0;
      modes[i].may_decay = false;
    });
  }
}

/// So near Nyquist, a real tone's amplitude and phase cannot both be told unless the noise is low.
void settle_nyquist(Trial& trial, const Residual& residual) {
  const Frequency nyquist = Frequency::nyquist(residual.length());
  const Mode& last = trial.modes.back();
  if (!residual.is_real() || last.is_pinned || nyquist - last.frequency > 0.7 ||
      last.half_width() > 1)
    return;
  Trial pinned = trial.with([&](std::vector<Mode>& modes) {
    modes.back() = Mode{};
    modes.back().frequency = nyquist;
    modes.back().is_pinned = true;
  });
  const double rounding = square(kDynamicRange) * pinned.modes.back().power();
  if (pinned.energy - trial.energy < 2 * kWorthAParameter * trial.mean_noise() + rounding)
    trial = std::move(pinned);
}

Mode mode_at(Frequency frequency, double half_width, Complex value, const Residual& residual) {
  Mode mode;
  mode.frequency = frequency;
  mode.may_decay = half_width > 0;
  mode.decay = 2 * kPi * half_width;
  Complex response;
  residual.respond(mode, Span::around(frequency.bin, 0), &response, nullptr);
  mode.amplitude = value / response;
  return mode;
}

bool is_coherent(const Residual& residual, Span span) {
  const std::vector<Complex> values = Patch(residual, span, View::kPlain).read();
  double together = 0;
  for (std::size_t i = 1; i < values.size(); ++i)
    together += times(values[i], std::conj(values[i - 1])).real();
  return together > kLeastCoherence * energy_of(values);
}

/// Whether what is left around mode i is noise, or too little to matter. A few wide modes on top of
/// each other can spell any smooth envelope nearly as well.
bool leaves_little(const Trial& trial, std::size_t i, const Search& search) {
  const auto [left, bins] = trial.left_in(core_of(trial.modes[i]));
  const double noise = std::max(trial.median_noise(), search.least_noise());
  const double allowed = needed_contrast(trial.modes, i) > 0 ? kMisfitInCluster : kUnsteadyShare;
  return left - noise * (1.3 * bins + 4 * std::sqrt(bins)) < allowed * trial.modes[i].power();
}

bool leaves_only_noise(const Trial& trial, std::size_t i, const Search& search, bool is_guess) {
  const Mode& mode = trial.modes[i];
  if (!trial.span().holds(mode.frequency.bin) || mode.decay < -2 * kPi ||
      mode.half_width() > kWidestMode)
    return false;
  if (search.has_offset && (is_slow(mode) || std::abs(mode.frequency.value()) < 1.4)) return false;
  const auto [left, bins] = trial.left_in(core_of(mode));
  const double noise = std::max(trial.median_noise(), search.least_noise());
  const double covered = 1 + kPi * mode.half_width();
  if (mode.power() < needed_contrast(trial.modes, i) * covered * left / bins) return false;
  if (is_guess) return mode.power() > kContrastOfAGuess * std::max(left, noise * bins);
  return leaves_little(trial, i, search) && mode.power() > kLeastContrast * (covered + 4) * noise;
}

/// Adds a mode at the tallest peak that is left, if that is plainly not noise.
bool add_mode(Trial& trial, const Residual& residual, double half_width) {
  const Span span = trial.span();
  Index tallest = span.first;
  for (Index k = span.first; k <= span.last; ++k) {
    if (power_of(trial.left_at(k)) > power_of(trial.left_at(tallest))) tallest = k;
  }
  if (power_of(trial.left_at(tallest)) < kWorthAParameter * trial.median_noise()) return false;
  std::vector<Mode> modes = trial.modes;
  modes.push_back(
      mode_at({tallest, 0}, std::max(half_width, 0.5), trial.left_at(tallest), residual));
  const Span wider = reach_of(modes);
  Trial more(residual, std::move(modes), wider);
  if (more.mean_noise() > trial.mean_noise() / 2) return false;
  trial = std::move(more);
  return true;
}

std::vector<Mode> take_wide(Residual& residual, Span span) {
  std::vector<Mode> wide;
  for (const Mode& mode : residual.take(span)) {
    if (mode.half_width() > kWidestWithBackground && !mode.is_drift &&
        wide.size() + 1 < kMostModes) {
      wide.push_back(mode);
    } else {
      residual.add(mode);
    }
  }
  return wide;
}

/// The first of `start` is the hump's own.
std::vector<Mode> modes_of_hump(const Residual& residual, const Search& search, const Hump& hump,
                                std::vector<Mode> start) {
  const double half_width = start[0].half_width();
  const Span span = reach_of(start);
  Trial trial(residual, std::move(start), span);
  settle_decay(trial, 0);
  if (reach_of(trial.modes).size() > kMostWidening * span.size()) return {};
  if (reach_of(trial.modes).size() > 2 * span.size())
    trial = Trial(residual, trial.modes, reach_of(trial.modes));
  if (trial.modes[0].power() < hump.power / 2) return {};

  std::vector<Mode> good;
  do {
    sort_by_frequency(trial.modes);
    bool is_sound = true;
    good.clear();
    for (std::size_t i = 0; i < trial.modes.size(); ++i) {
      const Mode& mode = trial.modes[i];
      if (leaves_only_noise(trial, i, search, hump.prominence == 0 && mode.is_new)) {
        good.push_back(mode);
        good.back().errors = trial.errors(i);
      } else {  // and so is a mode that leans on this one in doubt
        is_sound = is_sound && needed_contrast(trial.modes, i) == 0;
      }
    }
    if (is_sound &&
        std::any_of(good.begin(), good.end(), [](const Mode& mode) { return mode.is_new; }))
      return good;
  } while (trial.modes.size() < kMostModes && half_width > 0 &&
           trial.span().size() < kMostBinsOfSeveral && add_mode(trial, residual, half_width));
  return {};
}

/// Whether mode i is in a cluster that fits the middle of the record, but not its ends.
bool spells_envelope(const Trial& trial, std::size_t i) {
  const double contrast = needed_contrast(trial.modes, i);
  if (contrast == 0) return false;
  const auto [left, bins] = trial.left_in(core_of(trial.modes[i]));
  return left / bins > kColoured * trial.mean_noise() &&
         trial.modes[i].power() < contrast * left / bins;
}

void polish_group(Residual& residual, const Search& search, std::vector<Mode> group) {
  const Span span = reach_of(group);
  // The offset would spoil bin 0, so it is fitted along.
  if (search.has_offset && span.holds(0)) {
    for (const Mode& mode : residual.take({0, 0})) group.push_back(mode);
    sort_by_frequency(group);
  }
  Trial trial(residual, group, span);
  for (std::size_t i = 0; i < group.size(); ++i) settle_decay(trial, i);
  settle_nyquist(trial, residual);
  bool is_better = true;
  for (std::size_t i = 0; i < group.size(); ++i) {
    const Mode& mode = trial.modes[i];
    const bool stayed = std::abs(mode.frequency - group[i].frequency) < 1 + mode.half_width();
    const bool is_wide = mode.half_width() > 1 && group[i].half_width() > 1;
    // The tapered error is larger than the plain one on white noise, by more than chance moves
    // them.
    const double before = line_of(group[i]).errors.amplitude + search.least_amplitude / 100;
    const double error = trial.errors(i).amplitude * std::sqrt(mean_power_of_decay(mode.decay));
    is_better = is_better && (mode.is_drift || (stayed && (is_wide || error < 1.2 * before)));
  }
  for (std::size_t i = 0; i < group.size(); ++i) {
    Mode mode = is_better ? trial.modes[i] : group[i];
    if (is_better) mode.errors = trial.errors(i);
    // A decay that the taper showed is only a guess at the start of the record, where its power is.
    const bool is_refuted =
        mode.half_width() > kUnsteadyShare && !mode.is_drift && !leaves_little(trial, i, search);
    const double contrast = mode.power() / std::min(trial.mean_noise(), 2 * trial.median_noise());
    const bool is_noise =
        is_better && !mode.is_drift &&
        surprise(contrast, 1, 4 * kReach) < needed_surprise(search.cells) - kSecondOpinion;
    if (!is_refuted && !is_noise && !spells_envelope(trial, i)) residual.add(mode);
  }
}

}  // namespace

Index bins_to_explain(const Spread& spread) {
  return 2 * (kReach + static_cast<Index>(kReachInWidths * half_width_of(spread)));
}

bool explain_hump(Residual& residual, const Search& search, const Hump& hump,
                  const Spread& spread) {
  const double half_width = half_width_of(spread);
  const Frequency centre =
      Frequency{hump.centre, 0} + (half_width > 0 ? spread.median : spread.centroid);
  if (half_width > kWidestMode || residual.usable(Span::around(centre.bin, 0)).size() < 1)
    return false;
  if (half_width > 2 &&
      !is_coherent(residual, Span::around(centre.bin, static_cast<Index>(2 * half_width))))
    return false;

  Complex value;
  residual.read(Span::around(centre.bin, 0), &value);
  std::vector<Mode> start{mode_at(centre, half_width, value, residual)};
  const Span span = reach_of(start);
  // Its neighbours were fitted with this hump in their way.
  const std::vector<Mode> known = half_width > 0 ? take_wide(residual, span) : std::vector<Mode>();
  start.insert(start.end(), known.begin(), known.end());
  const std::vector<Mode> found = modes_of_hump(residual, search, hump, std::move(start));
  const bool has_gained = found.size() > known.size();
  for (const Mode& mode : has_gained ? found : known) residual.add(mode);
  return has_gained;
}

void polish(Residual& residual, const Search& search, Span span) {
  std::vector<Mode> modes = residual.modes();
  modes.erase(std::remove_if(modes.begin(), modes.end(),
                             [&](const Mode& mode) { return !span.holds(mode.frequency.bin); }),
              modes.end());
  sort_by_frequency(modes);
  const auto overlap = [&](std::size_t i) {
    return modes[i + 1].frequency - modes[i].frequency <
           3 + 3 * (modes[i].half_width() + modes[i + 1].half_width());
  };
  for (std::size_t first = 0, last = 0; first < modes.size(); first = ++last) {
    while (last + 1 < modes.size() && last - first < kMostModes && overlap(last)) ++last;
    const auto is_line = [](const Mode& mode) { return !mode.is_drift; };
    if (std::none_of(&modes[first], &modes[last] + 1, is_line)) continue;
    std::vector<Mode> group =
        residual.take({modes[first].frequency.bin, modes[last].frequency.bin});
    if (!group.empty()) polish_group(residual, search, std::move(group));
  }
}

}  // namespace dsft

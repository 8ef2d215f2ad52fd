#include "dsft/lines/periodic.hpp"

#include "dsft/lines/statistics.hpp"
#include "dsft/modes/patch.hpp"

namespace dsft {
namespace {

constexpr double kFewestPeriods = 1.9;
constexpr int kMostSubharmonics = 3;

// The comb is fitted a stretch at a time, and the last bins of each are fitted again with the next.
constexpr Index kStretch = 30;
constexpr Index kOverlap = 7;

// A comb with wide gaps that leaves less than this around a harmonic is no fit to noise.
constexpr double kMisfit = 0.02;
constexpr double kPromisingMisfit = 0.05;  // of all, from a start that was a little off
constexpr std::size_t kFewestHarmonics = 3;

constexpr double kLeastContrast = 20;
constexpr double kTaperedErrors = 1.4;

struct Stretch {
  std::vector<Mode> modes;
  std::size_t explained = 0;  // harmonics that leave next to nothing
  double misfit_share = 0;
};

/// Fits the orders from `first` on, and keeps those that are clear of what is left around them.
Stretch fit_stretch(const Residual& residual, const Search& search, double periods, int first,
                    std::vector<Mode> modes) {
  const auto start = first == 1 ? 0 : static_cast<Index>(first * periods) - 2;
  const Patch patch(residual, {start, start + kStretch + kOverlap}, View::kTapered);
  const std::vector<Complex> data = patch.read();
  const Span span = patch.span();
  for (int order = first; order * periods < static_cast<double>(span.last) + 2.5 &&
                          2 * (order * periods + 1) < static_cast<double>(residual.length());
       ++order) {
    Mode mode;
    mode.order = order;
    mode.frequency = Frequency{} + order * periods;
    modes.push_back(mode);
  }
  std::vector<Complex> left = data;
  Stretch stretch;
  stretch.misfit_share = fit_modes(patch, modes, left, {0, 5}) / energy_of(data);
  for (Mode& mode : modes) {
    if (mode.order == 0) stretch.modes.push_back(mode);
    if (mode.order == 0 || mode.frequency.bin > start + kStretch) continue;
    const double spacing = mode.frequency.value() / mode.order;
    const double free_share = std::max(0.02, square(1 - 1.5 / spacing));
    const auto energy_near = [&](const std::vector<Complex>& values, Index reach) {
      const Span near = Span::around(mode.frequency.bin, reach).within(span);
      return near.size() > 0 ? energy_of(&values[near.first - span.first], near.size()) /
                                   static_cast<double>(near.size())
                             : 0;
    };
    const double noise = std::max(energy_near(left, kOverlap) / free_share, search.least_noise());
    if (spacing < kFewestPeriods || mode.power() < kLeastContrast * noise) continue;
    if (energy_near(left, 3) < kMisfit * free_share * mode.power() / 4) ++stretch.explained;
    mode.errors = mode.errors * (kTaperedErrors * std::sqrt(noise));
    stretch.modes.push_back(mode);
  }
  return stretch;
}

double frequency_of_peak(const Residual& residual, Index bin) {
  const std::vector<Complex> values = Patch(residual, Span::around(bin, 1), View::kTapered).read();
  const double below = std::abs(values[0]);
  const double above = std::abs(values[2]);
  return static_cast<double>(bin) +
         std::clamp(2 * (above - below) / (below + 2 * std::abs(values[1]) + above), -0.5, 0.5);
}

}  // namespace

bool explain_periodic(Residual& residual, const Search& search, Index bin) {
  if (bin < 1 || residual.usable({0, kStretch}).size() <= kStretch) return false;
  const double peak = frequency_of_peak(residual, bin);
  const std::vector<Mode> offset = residual.take({0, 0});
  Stretch best;
  for (int order = 1; order <= kMostSubharmonics && best.explained < kFewestHarmonics; ++order) {
    const double periods = peak / order;
    if (periods < kFewestPeriods - 0.2 || periods > kMostPeriods) continue;
    // Its neighbours bend the peak, and the high orders must start within half a bin.
    for (const double error : {0.0, -0.08, 0.08}) {
      Stretch stretch = fit_stretch(residual, search, periods + error, 1, offset);
      const bool is_promising = stretch.misfit_share < kPromisingMisfit;
      if (stretch.explained > best.explained) best = std::move(stretch);
      if (best.explained >= kFewestHarmonics || !is_promising) break;
    }
  }
  if (best.explained < kFewestHarmonics) {
    for (const Mode& mode : offset) residual.add(mode);
    return false;
  }

  std::vector<double> powers;
  while (!best.modes.empty()) {
    double strongest = 0;
    for (const Mode& mode : best.modes) {
      residual.add(mode);
      if (mode.order > 0 && search.wants(mode.frequency)) powers.push_back(mode.power());
      strongest = std::max(strongest, mode.power());
    }
    const Mode last = best.modes.back();
    if (strongest < 1.5 * power_to_rank(powers, search.count) ||
        static_cast<Index>(powers.size()) > 2 * search.count + 8)
      break;
    if (residual.usable(Span::around(last.frequency.bin + kStretch, 0)).size() == 0) break;
    best = fit_stretch(residual, search, last.frequency.value() / last.order, last.order + 1, {});
  }
  return true;
}

}  // namespace dsft

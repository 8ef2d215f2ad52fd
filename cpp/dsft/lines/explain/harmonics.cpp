#include "dsft/lines/explain/harmonics.hpp"

#include "dsft/dft/dft.hpp"
#include "dsft/lines/explain/fitter.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// With more periods the detector sees each harmonic.
constexpr double kMostPeriods = 14;

constexpr Index kLowBins = 64;
constexpr Index kSteps = 8 * kLowBins;

// The harmonics are fitted a stretch at a time, with those this far outside it.
constexpr Index kStretch = 36;
constexpr Index kMargin = 7;

/// Those of the lowest bins' wave; 0 if it does not repeat.
double periods_of(Context& context, const Bins& bins) {
  Values low = bins.read({0, kLowBins - 1});
  for (Index k = 0; k < kLowBins; ++k)
    low[k] = 2 * k < bins.length
                 ? std::conj(low[k]) * square(std::cos(kPi / 2 * static_cast<double>(k) / kLowBins))
                 : 0;
  low.resize(kSteps);
  low = transform_vector(context, low);
  // The first and last steps mix the two ends of the record.
  constexpr Index kEnd = 2 * kSteps / kLowBins;
  std::array<double, 3> last{};  // misfits, as shares of what unrelated stretches would give
  double most = 0;
  for (Index lag = 1; 2 * lag < kSteps; ++lag) {
    double misfit = 0;
    double sum = 0;
    double squares = 0;
    double count = 0;
    for (Index t = kEnd; t + lag < kSteps - kEnd; t += 4, count += 2) {
      const double a = low[t].real();
      const double b = low[t + lag].real();
      misfit += square(a - b);
      sum += a + b;
      squares += a * a + b * b;
    }
    last = {last[1], last[2], misfit / (squares - square(sum) / count + 1e-300)};
    most = std::max(most, last[1]);
    if (most < 0.5 || last[1] > kUnsteadyShare || last[1] > last[0] || last[1] >= last[2]) continue;
    const double periods = kSteps / (static_cast<double>(lag - 1) +
                                     (last[0] - last[2]) / (last[0] - 2 * last[1] + last[2]) / 2);
    return periods < kMostPeriods ? periods : 0;
  }
  return 0;
}

}  // namespace

void explain_harmonics(Context& context, Record& record, const Search& search, Modes& modes) {
  const Bins& bins = record.bins();
  // The clicks of a keyed line repeat too, but are only its skirt.
  const Level& finest = record.spectra().levels[0];
  if (sum_of(finest.values, std::min(kLowBins, finest.cells.size())) <
      kUnsteadyShare * square(search.largest))
    return;
  double periods = periods_of(context, bins);
  if (periods == 0) return;
  Modes found;
  Modes changes;
  std::vector<double> powers;
  for (Span core{0, kStretch}; bins.usable(core).size() > 2 * kMargin;
       core = {core.last + 1, core.last + kStretch}) {
    const std::unique_ptr<Band> band = Tile::around(
        context.kernels, bins, {core.widened(kMargin), core, HUGE_VAL, kLowBins}, changes);
    Modes guesses;
    for (int order = static_cast<int>(static_cast<double>(core.first) / periods);
         order * periods < static_cast<double>(core.last + 2 * kMargin); ++order) {
      Mode mode;
      mode.frequency = Frequency{} + order * periods;
      mode.order = order;
      mode.is_new = true;
      if (order > 0 && mode.frequency.bin >= core.first &&
          2 * (mode.frequency.bin + 1) < bins.length)
        guesses.push_back(mode);
    }
    const Modes known = core.first == 0 ? modes : Modes{};
    const Modes fitted = fit_modes(*band, known, guesses, {core, kStretch, HUGE_VAL}, search).modes;
    if (fitted.size() < (core.first == 0 ? 3 : 1)) break;
    double strongest = 0;
    for (const Mode& mode : known) changes.push_back(mode.negated());
    for (const Mode& mode : fitted) {
      found.push_back(mode);
      found.back().is_settled = true;
      changes.push_back(mode);
      if (mode.order == 0) continue;
      periods = mode.frequency.value() / mode.order;
      strongest = std::max(strongest, mode.power());
      if (search.wants(mode.frequency)) powers.push_back(mode.power());
    }
    if (strongest < kRoughness * power_to_rank(powers, search.count) ||
        static_cast<Index>(powers.size()) > 4 * search.count)
      break;
  }
  if (found.empty()) return;
  modes = found;
  record.subtract(changes);
}

}  // namespace dsft::lines

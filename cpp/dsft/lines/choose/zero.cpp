#include "dsft/lines/choose/choice.hpp"
#include "dsft/lines/choose/traits.hpp"
#include "dsft/lines/detect/cfar.hpp"
#include "dsft/lines/explain/resonances.hpp"

namespace dsft::lines {
namespace {

// In so few bins a line may have no flanks for the detector, and all of them are one strip.
constexpr Index kShortSpectrum = 256;

/// The lowest bins hold it, as far as they stand above the noise and fall.
double trend_in(const Case& zero, const Values& bins) {
  const auto power_at = [&](Index k) {
    return zero.span.holds(k) ? power_of(bins[k - zero.span.first]) : 0;
  };
  double power = 0;
  for (Index k = 1; k <= zero.span.last; ++k) {
    const double own = power_at(k) + power_at(-k);
    if (k == 1 ? own < needed_significance(1) * zero.floor : own < 2 * zero.floor || own > power)
      break;
    power += own;
  }
  return std::sqrt(power);
}

void list_carrier(Case& zero, const Carrier& carrier) {
  Entries& entries = zero.docket.entries;
  const auto is_part = [&](const Entry& entry) {
    return !entry.is_subtracted && zero.entry.place.span.holds(entry.line.frequency.bin);
  };
  entries.erase(std::remove_if(entries.begin(), entries.end(), is_part), entries.end());
  const auto [peak, mean] = peak_and_mean(carrier.course);
  Line line = zero.entry.line;
  line.kind = Kind::kVarying;
  line.width = carrier.width;
  line.span = zero.span;
  line.amplitude = std::sqrt(mean);
  line.peak_amplitude = std::sqrt(peak);
  line.errors.amplitude = std::hypot(std::sqrt(zero.floor), kUnsteadyShare / 2 * line.amplitude);
  follow(carrier, line);
  entries.push_back({line});
  entries.back().is_explained = true;
}

void choose_in(Case zero) {
  Docket& docket = zero.docket;
  Found& found = docket.found;
  const Strip strip = zero.strip_of(zero.values);
  const auto count = static_cast<double>(strip.size());
  const double noise =
      std::min(fit_resonances(docket.record.kernels(), strip, zero.entry.line, HUGE_VAL).score,
               score_of_noise(count, energy_of(strip.bins) / count));
  const double lead = needed_significance(1);
  Values with_offset = zero.values;
  const Complex mean = with_offset[-zero.span.first] += found.offset;
  Carrier carrier;
  if (!docket.search.is_real) {
    carrier = fit_carrier(docket.record.context(), zero.strip_of(with_offset), 0, nullptr);
    carrier.score -= std::log1p(power_of(mean) / zero.floor);  // the others get an offset free
  }
  const double rival = std::min(noise - lead, carrier.score);
  const Ringing ringing = zero.fit_modes(rival, 0, {Mode::offset(0)});
  if (const Modes lines = zero.lines_among(ringing);
      ringing.score < rival && zero.settle(lines, ringing)) {
    Values rest = zero.with_neighbours();
    for (const Mode& mode : lines) zero.put_back(mode.negated(), rest);
    found.trend = trend_in(zero, rest);
    return;
  }
  Mode turning;
  turning.frequency = carrier.frequency;
  const double cycles = std::abs(carrier.frequency.value());
  if (carrier.score + lead < noise && !docket.search.is_slow(turning) && cycles < kGuard &&
      cycles > std::max(carrier.width / 2, square(kSigmas) * carrier.frequency_error)) {
    found.offset -= mean;
    return list_carrier(zero, carrier);
  }
  found.trend = trend_in(zero, zero.values);
}

}  // namespace

void choose_at_zero(Docket& docket) {
  const Bins& bins = docket.record.bins();
  const bool is_all = bins.is_whole() && bins.stored.size() <= kShortSpectrum;
  Entry zero;
  Span span = zero.place.span = bins.usable(Span::around(0, kGuard + kFlank));
  if (is_all) {
    span = zero.place.span =
        bins.is_real ? bins.stored : Span{-bins.length / 2, (bins.length - 1) / 2};
  } else if (!docket.search.span().meets(span)) {
    return;
  } else if (bins.is_real) {
    span = zero.place.span = bins.usable({0, 2 * kTileReach});
  } else {
    span = span_for(docket, zero);  // a carrier's strip must end before the next line
  }
  const Level& finest = docket.record.spectra().levels[0];
  const Span cells = span.within(finest.cells);
  if (cells.size() < kFewestInStrip) return;
  const double noise = rough_noise_of(finest.at(cells.first), cells.size(), 1);
  const Values values = bins.read(is_all ? span : span.within(Span::around(0, kGuard)));
  const auto is_tall = [&](Complex value) { return power_of(value) > 2 * kSigmas * noise; };
  zero.line.noise = zero.place.floor = noise;
  if (std::any_of(values.begin(), values.end(), is_tall)) choose_in(Case(docket, zero, span));
}

}  // namespace dsft::lines

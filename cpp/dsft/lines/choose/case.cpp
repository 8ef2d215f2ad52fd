#include "dsft/lines/choose/case.hpp"

#include "dsft/lines/detect/cfar.hpp"
#include "dsft/lines/detect/contrast.hpp"
#include "dsft/lines/explain/least_squares.hpp"

namespace dsft::lines {
namespace {

bool is_among(const Modes& modes, const Mode& mode) {
  return std::any_of(modes.begin(), modes.end(),
                     [&](const Mode& each) { return each.frequency - mode.frequency == 0; });
}

Tile tile_for(const Record& record, Span span, const Mode& mode) {
  Tile tile(record.kernels(), record.bins(), span);
  tile.start_at(
      static_cast<Index>(nearest(mode.onset * static_cast<double>(record.bins().length))));
  return tile;
}

/// What it adds to the mean of the record.
Complex mean_of(const Record& record, const Mode& mode) {
  Complex value;
  tile_for(record, {0, 0}, mode).respond(mode, &value, nullptr);
  value *= mode.amplitude;
  return record.bins().is_real ? 2 * value.real() : value;
}

}  // namespace

Span trimmed(Span span, Index kept) {
  const Index size = smooth_count(span.size());
  const Index first = std::clamp(kept - size / 2, span.first, span.last - size + 1);
  return {first, first + size - 1};
}

Span span_for(const Docket& docket, const Entry& entry) {
  const Span core = entry.core();
  const Index tails = std::min(core.size() / 2, entry.line.extent().size() - core.size() / 4);
  Span span =
      core.widened(std::max({kTileReach, tails, static_cast<Index>(std::abs(entry.line.decay))}));
  // Sharp edges in time have long tails, which the waveform needs.
  const Level& finest = docket.record.spectra().levels[0];
  const auto level_at = [&](Span edges) {
    const Span below = Span::around(edges.first, kGuard * kFlank / 4).within(finest.cells);
    const Span above = Span::around(edges.last, kGuard * kFlank / 4).within(finest.cells);
    return below.size() > 0 && above.size() > 0 ? finest.mean(below) + finest.mean(above)
                                                : HUGE_VAL;
  };
  for (Span wider = span.widened(span.size() / 2);
       !entry.is_subtracted && span.size() < kValuesToPolish &&
       2 * level_at(wider) < level_at(span) &&
       level_at(span) * static_cast<double>(span.size()) > kUnsteadyShare / 2 * entry.line.power();
       wider = span.widened(span.size() / 2))
    span = wider;
  for (const Entry& other : docket.entries) {
    if (other.is_subtracted || other.is_doubted) continue;
    const Index place = other.line.frequency.bin;
    const Index own = entry.line.frequency.bin;
    // Two that share what their modes leave meet half way.
    if (other.core().meets(core) && entry.left_out.empty() && other.left_out.empty() &&
        std::abs(place - own) > kFewestInStrip / 2)
      (place > own ? span.last : span.first) = std::clamp((place + own) / 2, span.first, span.last);
    if (other.core().first > core.last)
      span.last = std::min(span.last, (core.last + other.core().first) / 2);
    if (other.core().last < core.first)
      span.first = std::max(span.first, (core.first + other.core().last) / 2 + 1);
  }
  const Bins& bins = docket.record.bins();
  return bins.usable(span).within(Span::around(core.middle(), (bins.length - 1) / 2));
}

Case::Case(Docket& docket_, Entry entry_, Span span_)
    : docket(docket_),
      entry(std::move(entry_)),
      span(span_),
      values(docket.record.bins().read(span)),
      floor(std::max(std::min(entry.line.noise, entry.place.floor), docket.search.least_noise())) {
  for (const Mode& mode : entry.modes) put_back(mode, values);
  for (const Mode& mode : docket.subtracted) {
    if (!mode.is_offset() && entry.core().widened(4).holds(mode.frequency.bin) &&
        holds(mode.frequency, mode.half_width()) && !is_among(entry.modes, mode))
      neighbours.push_back(mode);
  }
}

void Case::put_back(const Mode& mode, Values& bins) const {
  Tile(docket.record.kernels(), docket.record.bins(), span).add(mode, bins.data());
}

Values Case::with_neighbours() const {
  Values all = values;
  for (const Mode& mode : neighbours) put_back(mode, all);
  return all;
}

Strip Case::strip_of(const Values& bins) const {
  return {docket.record.context(), span, bins, floor, entry.left_out};
}

bool Case::holds(const Frequency& frequency, double half_width) const {
  const Bins& bins = docket.record.bins();
  return span.holds(bins.usable(Span::around(frequency.bin, 2 + static_cast<Index>(half_width)))) ||
         span.size() + kFewestInStrip > bins.stored.size();
}

bool Case::is_put_back(const Mode& mode) const {
  return is_among(entry.modes, mode) || is_among(neighbours, mode);
}

Ringing Case::fit_modes(double rival, double onset, const Modes& known) const {
  if (neighbours.size() >= kFewModes || docket.search.is_folded) return {};
  double prices = 0;
  for (const Mode& mode : neighbours) prices += price_of(mode, floor, span.size());
  const Values all = with_neighbours();
  RingingFit fit(docket.record, span, all, floor, docket.search, entry.line.extent());
  if (onset > 0) fit.start_near(onset, 4 / static_cast<double>(span.size()));
  Modes before;
  if (onset == 0 && !entry.line.is_mode && !entry.modes.empty() && entry.line.width < 1) {
    before = entry.modes;
    before.insert(before.end(), neighbours.begin(), neighbours.end());
  }
  Ringing ringing = fit.best(known, before, rival + prices);
  ringing.score -= prices;
  return ringing;
}

Modes Case::lines_among(const Ringing& ringing) const {
  const Search& search = docket.search;
  const double power =
      energy_of(with_neighbours()) + (span.holds(0) ? power_of(docket.found.offset) : 0);
  Modes lines;
  double sum = 0;
  for (const Mode& mode : ringing.modes) {
    if (mode.is_offset() || search.is_slow(mode) || !holds(mode.frequency, mode.half_width()))
      continue;
    const double left = 1 - mode.onset;
    // A line that is switched on and stays is no ring-down, and a burst at the end no growth.
    if ((left < 1 && mode.decay * left < 0.5) || mode.decay <= kLeastDecay) return {};
    double skirt = search.is_real && search.has_offset ? skirt_of(mode.frequency.value()) : 1;
    for (const Mode& other : lines) {
      // A wide mode that takes more from a narrower one than it has is that one's attack.
      if (mode.decay > 2 * std::max(other.decay, 1.0) && -mode.interference(other) > mode.power())
        return {};
      const double distance =
          std::hypot(mode.frequency - other.frequency, mode.half_width() - other.half_width());
      if (mode.power() < kSkirtShare * other.power() && distance < kNearBins / 2)
        skirt = std::max(skirt, skirt_of(distance));
    }
    const double ratio = power_of(mode.amplitude) / (2 * square(mode.errors.amplitude) * skirt);
    const auto is_its_error = [&](const Mode& other) {
      return !other.is_offset() && !is_put_back(other) &&
             std::abs(other.frequency - mode.frequency) < 2 + other.half_width();
    };
    if (significance(ratio, 1, ringing.looks) <
            needed_significance(static_cast<double>(span.size())) ||
        std::any_of(docket.subtracted.begin(), docket.subtracted.end(), is_its_error)) {
      if (lines.empty() || mode.power() > kSkirtShare * lines[0].power()) return {};
      continue;
    }
    sum += mode.power();
    lines.push_back(mode);
  }
  if (lines.empty() || kMinorShare * sum > power ||
      ringing.attack > kUnsteadyShare / 4 * power + kSigmas * ringing.left)
    return {};
  // A burst of noise at the start looks like modes that die early.
  const bool was_detected = entry.line.amplitude > 0 && !entry.is_doubted;
  if (was_detected || (!entry.is_doubted && lines[0].half_width() <= 1)) return lines;
  const Span extent = line_of(lines[0]).extent();
  Values shape(extent.size());
  tile_for(docket.record, extent, lines[0]).add(lines[0], shape.data());
  const double contrast = contrast_of(docket.record.bins(), extent, shape);
  return significance(contrast, 1, kContrastLooks) > needed_significance(search.places) ? lines
                                                                                        : Modes{};
}

bool Case::settle(const Modes& lines, const Ringing& ringing) const {
  Entries& entries = docket.entries;
  const auto is_replaced = [&](const Entry& other) {
    return other.is_subtracted ? is_put_back(other.modes[0])
                               : holds(other.line.frequency, other.line.width);
  };
  double power = entry.is_doubted ? 0 : -entry.line.power();
  std::size_t count = entry.is_subtracted ? 1 : 0;
  for (const Entry& other : entries) {
    count += other.is_subtracted && is_replaced(other) ? 1 : 0;
    // One that reaches beyond the strip was not seen whole.
    if (!other.is_subtracted && !other.modes.empty() && is_put_back(other.modes[0]) &&
        !is_replaced(other))
      return false;
  }
  for (const Mode& mode : lines) power += mode.power() / kMinorShare;
  if (lines.empty() || power < 0 || (lines.size() < count && !entry.is_subtracted)) return false;
  entries.erase(std::remove_if(entries.begin(), entries.end(), is_replaced), entries.end());
  for (const Modes* old : {&entry.modes, &neighbours}) {
    for (const Mode& mode : *old) docket.found.offset += mean_of(docket.record, mode);
  }
  double unlisted = 0;
  for (const Mode& mode : ringing.modes) {
    if (!is_among(lines, mode) && !mode.is_offset()) unlisted = std::max(unlisted, mode.power());
  }
  for (const Mode& mode : lines) {
    docket.found.offset -= mean_of(docket.record, mode);
    entries.push_back({line_of(mode)});
    entries.back().line.noise =
        span.holds(0) ? std::min(entry.line.noise, ringing.left) : entry.line.noise;
    entries.back().is_explained = true;
  }
  double tallest = 0;
  for (const Complex bin : ringing.bins) tallest = std::max(tallest, power_of(bin));
  // Between two bins a line shows 2 / pi of its size.
  const double limit = kPi / 2 * (std::sqrt(tallest) + kSigmas * std::sqrt(ringing.left / 2));
  if (!span.holds(0))
    docket.settled.push_back({span.widened(-kTileReach / 4), limit + std::sqrt(unlisted)});
  return true;
}

}  // namespace dsft::lines

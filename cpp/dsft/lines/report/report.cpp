#include "dsft/lines/report/report.hpp"

#include "dsft/core/sorting.hpp"
#include "dsft/lines/report/accounts.hpp"
#include "dsft/lines/report/floor.hpp"
#include "dsft/lines/report/partials.hpp"
#include "dsft/lines/report/shapes.hpp"

namespace dsft::lines {
namespace {

/// Adds what only a listed line needs: its noise, and how it goes in time.
void describe(const Observation& observation, const Search& search, Entry& entry) {
  Line& line = entry.line;
  line.noise = noise_beside(observation.spectra(), line, search);
  if (line.is_mode && entry.modes.empty()) return;
  // Flanks above the noise may be the line's own tails.
  const double excess =
      std::max(0.0, entry.place.floor - line.noise * observation.spectra().bins_per_cell);
  entry.place.floor -= excess;
  const Envelope envelope = observation.envelope(entry.place, entry.modes, entry.left_out);
  const double peak = std::sqrt(std::max(envelope.peak(), line.power()));
  // A mode's own peak, at the very start, may lie before its attack.
  line.peak_amplitude = line.is_mode ? std::min(peak, line.peak_amplitude) : peak;
  if (line.is_mode) return;
  line.decay = envelope.decay();
  if (line.decay > 0) line.kind = Kind::kDecaying;
  const double tails = excess * static_cast<double>(entry.place.span.size());
  line.errors.amplitude = std::hypot(line.errors.amplitude, line.amplitude * envelope.doubt / 2,
                                     std::sqrt(line.power() + tails) - line.amplitude);
}

void sort_entries(Entries& entries) {
  sort_by(entries, [](const Entry& entry) { return -entry.line.amplitude; });
}

}  // namespace

Found report(const Observation& observation, const Regions& regions, const Modes& modes,
             const Search& search, double least_power) {
  const Spectra& spectra = observation.spectra();
  const Span sought = spectra.cells_of(search.span());
  Found found{{}, {}, limits_outside(spectra, regions, search), {}, 0};
  Entries entries;
  Shapes shapes(observation, modes, search.length);
  for (const Region& region : regions) {
    if (!region.span.meets(sought)) continue;
    // With no flank below it, a region may be the top of red noise.
    Account account = region.power < least_power || region.flanks[0].size() == 0
                          ? Account{{}, 0, region.power}
                          : account_for(observation, region, least_power);
    for (Entry& entry : account.entries) {
      if (shapes.take(entry)) continue;
      const bool is_drift = search.has_offset && std::abs(entry.line.frequency.value()) <
                                                     1 + entry.line.errors.frequency;
      if (is_drift) account.unlisted = std::max(account.unlisted, entry.line.power());
      if (!is_drift) entries.push_back(std::move(entry));
    }
    found.doubts.push_back({region.span.times(spectra.bins_per_cell), region.power,
                            sought.holds(region.peak) ? account.unlisted : 0,
                            steady_limit(spectra, region.span.within(sought))});
  }
  for (Entry& entry : shapes.entries()) entries.push_back(std::move(entry));
  for (const Mode& mode : modes) {
    if (!mode.is_offset()) continue;
    found.offset = mode.amplitude * (search.is_real ? 2.0 : 1.0);
    found.offset_error = mode.errors.amplitude * (search.is_real ? 2.0 : 1.0);
  }
  join_overlapping(entries);
  sort_entries(entries);
  part_partials(observation, regions, search, entries);
  sort_entries(entries);
  for (Entry& entry : entries) {
    if (!search.wants(entry.line.frequency) || entry.line.amplitude < search.least_amplitude)
      continue;
    if (static_cast<Index>(found.lines.size()) < search.count) describe(observation, search, entry);
    found.lines.push_back(entry.line);
  }
  return found;
}

}  // namespace dsft::lines

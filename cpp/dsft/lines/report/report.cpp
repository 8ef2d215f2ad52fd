#include "dsft/lines/report/report.hpp"

#include "dsft/core/sorting.hpp"
#include "dsft/lines/choose/choice.hpp"
#include "dsft/lines/report/accounts.hpp"
#include "dsft/lines/report/floor.hpp"
#include "dsft/lines/report/partials.hpp"
#include "dsft/lines/report/shapes.hpp"

namespace dsft::lines {
namespace {

constexpr Index kMostHumps = 6;

/// Adds what only a listed line needs: its noise, and how it goes in time.
void describe(const Observation& observation, const Search& search, Entry& entry) {
  Line& line = entry.line;
  line.noise = noise_beside(observation.spectra(), line, search);
  if (line.is_mode) return;
  // Flanks above the noise may be the line's own tails.
  const double excess =
      std::max(0.0, entry.place.floor - line.noise * observation.spectra().bins_per_cell);
  entry.place.floor -= excess;
  const Envelope envelope = observation.envelope(entry.place, entry.modes, entry.left_out);
  line.peak_amplitude = std::sqrt(std::max(envelope.peak(), line.power()));
  const RingDown ring_down = envelope.ring_down();
  line.decay = ring_down.decay;
  line.errors.decay = ring_down.error;
  line.onset = ring_down.onset;
  if (line.decay > 0) line.kind = Kind::kDecaying;
  // Each block shows the slope of the phase, even where the phase between blocks is lost.
  const Spectra& spectra = observation.spectra();
  if (const Wander wander = envelope.wander(static_cast<double>(entry.place.span.size()));
      wander.error > 0) {
    line.frequency =
        spectra.frequency_of(entry.place.span.first) + wander.mean * spectra.bins_per_cell;
    line.errors.frequency = wander.error * spectra.bins_per_cell;
    const bool is_blurred = line.width < spectra.bandwidth * spectra.bins_per_cell / 2;
    if (is_blurred) line.width = std::max(1.0, wander.width * spectra.bins_per_cell);
  }
  const double tails = excess * static_cast<double>(entry.place.span.size());
  line.errors.amplitude = std::hypot(line.errors.amplitude, line.amplitude * envelope.doubt / 2,
                                     std::sqrt(line.power() + tails) - line.amplitude);
}

void sort_entries(Entries& entries) {
  sort_by(entries, [](const Entry& entry) { return -entry.line.amplitude; });
}

bool is_wanted(const Search& search, const Entry& entry) {
  return search.wants(entry.line.frequency) && entry.line.amplitude >= search.least_amplitude;
}

/// The strongest that has not been explained, and would be listed or may turn out to be.
Entry* next_to_explain(const Search& search, Entries& entries) {
  const auto is_stronger = [](const Entry& a, const Entry& b) {
    return a.line.amplitude > b.line.amplitude;
  };
  if (!std::is_sorted(entries.begin(), entries.end(), is_stronger)) sort_entries(entries);
  Index listed = 0;
  double last = 0;
  for (Entry& entry : entries) {
    if (!is_wanted(search, entry)) continue;
    if (listed >= search.listed && (1 + kMinorShare) * entry.line.power() < last) break;
    if (!entry.is_explained && (listed < search.listed || entry.place.span.size() > 0))
      return &entry;
    if (++listed == search.listed) last = entry.line.power();
  }
  return nullptr;
}

/// The strongest humps of a record get a hearing. All others count for the limit.
void add_humps(const Observation& observation, const Regions& regions, const Search& search,
               Entries& entries, Bounds& bounds) {
  const Record* record = observation.record();
  const Spectra spectra =
      record != nullptr ? record->plain_spectra(search.span()) : observation.spectra();
  std::vector<Index> peaks;
  for_each_region(regions, [&](const Region& region) {
    if (region.stands_out || record == nullptr) peaks.push_back(region.peak);
  });
  for (const Entry& entry : entries) peaks.push_back(spectra.cell_of(entry.line.frequency.value()));
  std::sort(peaks.begin(), peaks.end());
  Index heard = 0;
  for (const Hump& hump : humps_of(spectra, peaks, search)) {
    const Place& place = hump.place;
    const Span bins = place.span.times(spectra.bins_per_cell);
    const auto holds_it = [&](const Entry& entry) {
      const Index own = entry.line.frequency.bin;
      const Index bin = own + Frequency{bins.middle() - own, 0}.wrapped(search.length).bin;
      return entry.line.extent().holds(bin) || entry.place.span.holds(bin);
    };
    if (record != nullptr && std::any_of(entries.begin(), entries.end(), holds_it)) continue;
    if (record == nullptr || search.is_folded || ++heard > kMostHumps) {
      bounds.push_back({bins, std::sqrt((hump.power + hump.doubt) / spectra.least_weight)});
      continue;
    }
    const float* cells = spectra.levels[0].at(place.span.first);
    const Powers powers{{cells, cells + place.span.size()}, place.floor};
    if (const Spread spread = spread_of(powers); spread.power > 0) {
      entries.push_back(entry_of(spectra, place, powers, spread));
      entries.back().is_doubted = true;
    }
  }
}

/// What lies within a line's width belongs to it, if the cells are fine enough to tell.
void add_bounds(const Spectra& spectra, const Search& search, const Bounds& settled, Found& found) {
  std::vector<Span> taken;
  for (const Bound& bound : settled) taken.push_back(bound.bins);
  found.wide.insert(found.wide.end(), settled.begin(), settled.end());
  for (std::size_t i = 0; i < found.lines.size() && !spectra.has_blocks(); ++i)
    taken.push_back(found.lines[i].extent());
  std::sort(taken.begin(), taken.end(), [](Span a, Span b) { return a.first < b.first; });
  const Span sought = spectra.cells_of(search.span());
  auto next = taken.begin();
  const auto add = [&](Span cells, Bounds& bounds) {
    for (cells = cells.within(sought); next != taken.end() && next->first <= cells.last; ++next) {
      add_steady_bounds(spectra, {cells.first, next->first - 1}, search, bounds);
      cells.first = std::max(cells.first, next->last + 1);
      if (next->last > cells.last) break;
    }
    add_steady_bounds(spectra, cells, search, bounds);
  };
  Index first = sought.first;
  for (Doubt& doubt : found.doubts) {
    const Span cells =
        spectra.cells_of(doubt.bins.widened(-static_cast<Index>(spectra.bins_per_cell / 4)));
    add({first, cells.first - 1}, found.steady);
    add(cells, doubt.steady);
    first = cells.last + 1;
  }
  add({first, sought.last}, found.steady);
}

}  // namespace

Draft draft(const Observation& observation, const Regions& regions, const Modes& modes,
            const Search& search, double least_power) {
  const Spectra& spectra = observation.spectra();
  const Span sought = spectra.cells_of(search.span());
  Draft found;
  Entries& entries = found.entries;
  Shapes shapes(observation, modes, search.length);
  for (const Region& region : regions) {
    if (!region.span.meets(sought)) continue;
    // With no flank below it, a region may be the top of red noise.
    Account account = region.power < least_power || region.flanks[0].size() == 0
                          ? Account{{}, 0, region.power}
                          : account_for(observation, region, least_power);
    for (Entry& entry : account.entries) {
      if (shapes.take(entry)) continue;
      const bool is_drift =
          search.has_offset && std::abs(entry.line.frequency.value()) < 1 + entry.line.width;
      // In a record the limit there is that of its bins, and what lies at zero has its own hearing.
      if (is_drift && observation.record() == nullptr)
        account.unlisted = std::max(account.unlisted, entry.line.power());
      if (!is_drift) entries.push_back(std::move(entry));
    }
    found.doubts.push_back({region.span.times(spectra.bins_per_cell),
                            region.power,
                            sought.holds(region.peak) ? account.unlisted : 0,
                            {}});
  }
  for (Entry& entry : shapes.entries()) entries.push_back(std::move(entry));
  join_overlapping(entries);
  sort_entries(entries);
  part_partials(observation, regions, search, entries);
  sort_entries(entries);
  return found;
}

Found report(const Observation& observation, const Regions& regions, const Modes& modes,
             const Search& search, Draft draft) {
  Found found;
  found.doubts = std::move(draft.doubts);
  Entries& entries = draft.entries;
  for (const Mode& mode : modes) {
    if (!mode.is_offset()) continue;
    found.offset = mode.amplitude * (search.is_real ? 2.0 : 1.0);
    found.offset_error = mode.errors.amplitude * (search.is_real ? 2.0 : 1.0);
  }
  std::optional<Docket> docket;
  if (const Record* record = observation.record()) {
    docket.emplace(Docket{*record, modes, search, entries, found});
    if (search.has_offset) choose_at_zero(*docket);
    if (!search.is_folded) gather(*docket);
  }
  add_humps(observation, regions, search, entries, found.wide);
  // An entry may turn out to be several, which then rank lower.
  while (Entry* next = next_to_explain(search, entries)) {
    next->is_explained = true;
    describe(observation, search, *next);
    if (!docket || next->place.span.size() == 0) continue;
    const Entry entry = std::move(*next);
    entries.erase(entries.begin() + (next - entries.data()));
    choose(*docket, entry);
  }
  for (const Entry& entry : entries) {
    if (entry.is_doubted) {
      found.wide.push_back({entry.line.span, entry.line.upper_bound()});
    } else if (is_wanted(search, entry)) {
      found.lines.push_back(entry.line);
    }
  }
  add_bounds(observation.spectra(), search, docket ? docket->settled : Bounds{}, found);
  return found;
}

}  // namespace dsft::lines

#include "dsft/lines/report/partials.hpp"

#include <map>

#include "dsft/lines/report/families.hpp"
#include "dsft/lines/report/floor.hpp"

namespace dsft::lines {
namespace {

// Power that fills the gap between two partials evenly has this share of it for its width.
constexpr double kFilling = 0.34;

constexpr std::size_t kFewestPartials = 3;

/// A family whose partials vary. In bins.
struct Voice {
  double gap = 0;
  double width = 0;  // of the first partial

  [[nodiscard]] double width_at(double bins) const { return width * std::abs(bins) / gap; }

  /// There the valleys between partials are too narrow for the detector, or gone.
  [[nodiscard]] bool is_crowded_at(double bins) const {
    const double own = width_at(gap * nearest(bins / gap));
    return kFilling / 2 * gap < own && own < 2 * gap;
  }
};

std::vector<Voice> voices_of(const Entries& entries, const Search& search) {
  Lines lines;
  for (Index i = 0; i < std::min(search.count, static_cast<Index>(entries.size())); ++i)
    lines.push_back(entries[i].line);
  find_families(lines, search.length, search.is_real);
  // A family with no low member is the sidebands of a vibrato, which do not widen with their order.
  std::map<double, std::vector<double>> widths;
  for (const Line& line : lines) {
    if (line.harmonic > 0 && line.harmonic <= static_cast<int>(kFewestPartials))
      widths.try_emplace(std::abs(line.fundamental));
  }
  for (const Line& line : lines) {
    const auto family = widths.find(std::abs(line.fundamental));
    if (line.harmonic > 0 && !line.is_mode && family != widths.end())
      family->second.push_back(line.width / line.harmonic);
  }
  std::vector<Voice> voices;
  for (auto& [gap, own] : widths) {
    std::sort(own.begin(), own.end(), std::greater<>());
    if (own.size() >= kFewestPartials)
      voices.push_back({gap, own[std::max(kFewestPartials - 1, own.size() / 2)]});
  }
  return voices;
}

/// The crowded partials in a place, without the cells of other lines.
Entries cut_at_multiples(const Observation& observation, Place whole, const Voice& voice,
                         double noise, const std::vector<Span>& others) {
  const double cells = voice.gap / observation.spectra().bins_per_cell;
  const Span orders{static_cast<Index>(std::ceil(static_cast<double>(whole.span.first) / cells)),
                    static_cast<Index>(std::floor(static_cast<double>(whole.span.last) / cells))};
  const Span span = whole.span =
      whole.span.joined(orders.times(cells)).within(observation.spectra().levels[0].cells);
  Powers powers = observation.powers(whole);
  // The flanks may lie on further partials.
  const double floor = std::min(powers.floor, noise);
  for (const Span other : others)
    std::fill_n(&powers.cells[other.first - span.first], other.size(), floor);
  Entries parts;
  for (Index order = orders.first; order <= orders.last; ++order) {
    Place place = whole;
    place.span = Span{order, order}.times(cells).within(span);

    if (place.span.size() == 0 || !voice.is_crowded_at(static_cast<double>(order) * voice.gap))
      continue;
    const Index flank = 2 + place.span.size() / 8;
    place.flanks = {Span{place.span.first - flank, place.span.first - 1},
                    Span{place.span.last + 1, place.span.last + flank}};
    const auto first = powers.cells.begin() + (place.span.first - span.first);
    const Powers own{{first, first + place.span.size()}, floor, kFilling};
    const Spread spread = spread_of(own);
    const double miss =
        static_cast<double>(place.span.first) + spread.centre - static_cast<double>(order) * cells;
    // Far off the multiple, it is only the tail of the next.
    if (spread.power > powers.floor * static_cast<double>(place.span.size()) &&
        std::abs(miss) < cells / 4)
      parts.push_back(entry_of(observation.spectra(), place, own, spread));
  }
  return parts;
}

void part_region(const Observation& observation, const Region& region, const Voice& voice,
                 const Search& search, Entries& entries) {
  const Span bins = region.span.times(observation.spectra().bins_per_cell);
  const auto is_partial = [&](const Entry& entry) {
    const Line& line = entry.line;
    const double place = line.frequency.value();
    return !line.is_mode && entry.modes.empty() && bins.holds(line.frequency.bin) &&
           voice.is_crowded_at(place) &&
           line.width > std::min(voice.width_at(place), voice.gap) / 4;
  };
  if (static_cast<double>(bins.size()) < 2 * voice.gap ||
      std::none_of(entries.begin(), entries.end(), is_partial))
    return;
  std::vector<Span> others;
  for (const Entry& entry : entries) {
    const bool is_in_cells = !entry.line.is_mode && entry.modes.empty() && entry.left_out.empty();
    if (is_in_cells && !is_partial(entry) && region.span.holds(entry.place.span))
      others.push_back(entry.place.span);
  }
  Line whole;
  whole.span = bins;
  const double noise =
      noise_beside(observation.spectra(), whole, search) * observation.spectra().bins_per_cell;
  const Entries parts =
      cut_at_multiples(observation, static_cast<const Place&>(region), voice, noise, others);
  if (parts.empty()) return;
  entries.erase(std::remove_if(entries.begin(), entries.end(), is_partial), entries.end());
  entries.insert(entries.end(), parts.begin(), parts.end());
}

}  // namespace

void part_partials(const Observation& observation, const Regions& regions, const Search& search,
                   Entries& entries) {
  for (const Voice& voice : voices_of(entries, search)) {
    for (const Region& region : regions) part_region(observation, region, voice, search, entries);
  }
}

}  // namespace dsft::lines

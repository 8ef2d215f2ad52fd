#include "dsft/lines/choose/choice.hpp"
#include "dsft/lines/choose/traits.hpp"
#include "dsft/lines/detect/cfar.hpp"
#include "dsft/lines/report/floor.hpp"

namespace dsft::lines {

namespace {

/// Returns whether any were joined.
bool gather_around(Docket& docket, const Entry& entry) {
  Entries& entries = docket.entries;
  Span span = entry.line.extent();
  const double least = square(kUnsteadyShare) * entry.line.power();
  const auto is_part = [&](const Entry& other) {
    return !other.is_explained && other.line.power() > least &&
           span.widened(kGuard + span.size() / 8).meets(other.line.extent());
  };
  for (Index size = 0; std::exchange(size, span.size()) < span.size();) {
    for (const Entry& other : entries)
      span = is_part(other) ? span.joined(other.line.extent()) : span;
  }
  Entry whole{entry.line, entry.place};
  double power = 0;
  double squares = 0;
  for (const Entry& other : entries) {
    if (!is_part(other)) continue;
    power += other.line.power();
    squares += square(other.line.power());
    whole.modes.insert(whole.modes.end(), other.modes.begin(), other.modes.end());
  }
  const Span seen = docket.record.bins().usable(span.widened(span.size() / 8));
  // With many parts it is a signal that is keyed, whose sidebands say more.
  if (std::count_if(entries.begin(), entries.end(), is_part) > kFewestInStrip) return false;
  const double beats = 1 - squares / square(power);
  if (!(beats > kMinorShare) || seen.size() < kFewestInStrip) return false;
  whole.line.span = span;
  whole.line.noise = whole.place.floor =
      noise_beside(docket.record.spectra(), whole.line, docket.search);
  const Case all(docket, whole, trimmed(seen, span.middle()));
  // Modes that are joined in error are parted again by the score, and other lines are not.
  if (!(beats_in(all.strip_of(all.values)) < beats / (entry.is_subtracted ? 2 : 4))) return false;
  Powers powers{std::vector<float>(all.values.size()), all.floor};
  std::transform(all.values.begin(), all.values.end(), powers.cells.begin(), power_of);
  const Spread spread = spread_of(powers);
  if (!(std::abs(spread.power / power - 1) < 2 * kMinorShare)) return false;
  entries.erase(std::remove_if(entries.begin(), entries.end(), is_part), entries.end());
  whole.place.span = all.span;
  whole.place.flanks = {Span{all.span.first - kFlank, all.span.first - 1},
                        Span{all.span.last + 1, all.span.last + kFlank}};
  whole.line = entry_of(docket.record.spectra(), whole.place, powers, spread).line;
  whole.is_fragment = true;
  entries.push_back(std::move(whole));
  return true;
}

}  // namespace

void gather(Docket& docket) {
  const Entries& entries = docket.entries;
  for (Index i = 0, tried = 0;
       i < static_cast<Index>(entries.size()) && tried < docket.search.count; ++i) {
    // Other modes may spell a slow wander together, and a decay does so even in noise.
    const bool is_pure = entries[i].place.span.size() == 0 && entries[i].line.decay < 1;
    if (is_pure || entries[i].is_explained) continue;
    ++tried;
    if (gather_around(docket, entries[i])) --i;
  }
}

}  // namespace dsft::lines

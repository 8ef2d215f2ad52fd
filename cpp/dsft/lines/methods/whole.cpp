#include "dsft/lines/methods/whole.hpp"

#include "dsft/core/errors.hpp"
#include "dsft/core/scaling.hpp"
#include "dsft/dense/dense.hpp"
#include "dsft/lines/explain/harmonics.hpp"
#include "dsft/lines/methods/dominant.hpp"
#include "dsft/lines/observe/record.hpp"

namespace dsft::lines {

namespace {

/// The backdrop's window hides the start of the record, and so all of a line that dies early.
void show_ring_downs(Context& context, const Bins& bins, Outcome& outcome) {
  const auto dies_early = [](const Line& line) {
    return line.kind == Kind::kDecaying && line.decay > kSigmas;
  };
  const Lines& lines = outcome.lines;
  if (std::none_of(
          lines.begin(),
          lines.begin() + std::min(outcome.search.listed, static_cast<Index>(lines.size())),
          dies_early))
    return;
  Modes ringing;
  for (const Mode& mode : outcome.modes) {
    if (mode.decay > 1) ringing.push_back(mode.negated());
  }
  if (!ringing.empty()) bins.subtract(context, ringing);
  std::vector<float>& powers = outcome.backdrop.powers;
  const Index first = outcome.backdrop.first;
  Values copy;
  const Complex* values = bins.view({first, first + static_cast<Index>(powers.size()) - 1}, copy);
  for (float& power : powers) power = std::max(power, static_cast<float>(power_of(*values++)));
}

/// Returns the bins, what is sought in them, and their scale.
std::tuple<Bins, Search, double> transformed(Context& context, Source& source,
                                             const LineRequest& request) {
  const Index length = source.length();
  Complex* values = whole_spectrum(context, source);
  const Span stored{0, source.is_real() ? length / 2 : length - 1};
  double largest = context.kernels.largest_power(values + 1, stored.last);
  double unit = 1;
  // Mean spectra are in single precision.
  const bool is_in_range = largest > 1e-10 && largest + power_of(values[0]) < 1e20;
  if (!is_in_range) {
    unit = unit_scale(values, stored.size());
    for (Index k = 0; k <= stored.last; ++k) values[k] *= unit;
    if (!std::all_of(values, values + stored.size(), is_finite)) throw SignalOverflow();
    largest = context.kernels.largest_power(values + 1, stored.last);
  }
  return {{values, stored, length, source.is_real()},
          search_for(request, source, std::sqrt(largest), std::abs(values[0])),
          unit * static_cast<double>(length)};
}

}  // namespace

Outcome resolve_bins(Context& context, const Bins& bins, const Search& search) {
  Modes modes;
  if (search.has_offset)
    modes = {Mode::offset(std::exchange(bins.values[-bins.stored.first], 0) /
                          (bins.is_real ? 2.0 : 1.0))};
  Record record(context, bins, search.least_noise());
  if (search.has_offset && search.is_real) explain_harmonics(context, record, search, modes);
  Outcome outcome{resolve(context.team, record, search, modes), search, 1,
                  std::move(record.backdrop)};
  // The offset is the mean of what the lines leave.
  if (search.has_offset) outcome.offset += bins.values[-bins.stored.first];
  return outcome;
}

Outcome resolve_whole(Context& context, Source& source, const LineRequest& request) {
  const auto [bins, search, scale] = transformed(context, source, request);
  if (search.least_amplitude == 0) return {{}, search, 0, {}};
  Outcome outcome = resolve_bins(context, bins, search);
  show_ring_downs(context, bins, outcome);
  outcome.scale = scale;
  return outcome;
}

std::optional<Outcome> resolve_dominant(Context& context, Source& source,
                                        const LineRequest& request, bool has_backdrop) {
  const auto [bins, search, scale] = transformed(context, source, request);
  Backdrop backdrop{{}, search.span().first};
  for (const Complex bin : bins.read(has_backdrop ? search.span() : Span()))
    backdrop.powers.push_back(static_cast<float>(power_of(bin) + search.least_noise()));
  std::optional<Found> found = dominant_lines(context, bins, search);
  if (!found) return {};
  if (has_backdrop && search.span().holds(0))
    backdrop.powers[-backdrop.first] = static_cast<float>(square(found->offset_error));
  return Outcome{{std::move(*found), {}}, search, scale, std::move(backdrop)};
}

}  // namespace dsft::lines

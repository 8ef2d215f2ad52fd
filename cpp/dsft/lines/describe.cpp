#include "dsft/lines/describe.hpp"

#include "dsft/lines/envelope.hpp"

namespace dsft {
namespace {

// A hump this near to a line's middle, in bins and in its own widths, is part of it.
constexpr double kSameBins = 3;
constexpr double kSameWidths = 0.7;

// So is a much fainter one this many of their widths away, which is a ripple on its skirt.
constexpr double kSkirtWidths = 3;
constexpr double kSkirtShare = 0.1;

constexpr Index kLongestEnvelope = Index{1} << 21;

// A mode among the humps of a line is one of its own only if it stands this far above them.
constexpr double kOverHump = 30;

// A line's tails are followed while their power falls by this much an octave.
constexpr double kFallingTail = 0.6;
constexpr double kTailDoubt = 0.4;

/// A mode, a hump, or modes with the humps that they leave.
struct Part {
  std::vector<Mode> modes;  // strongest first
  Frequency centre;
  double width = 0;
  double power = 0;
  double hump_power = 0;
  Span span;
  double floor = 0;
  View view = View::kPlain;

  [[nodiscard]] bool is_a_mode() const {
    return modes.size() == 1 && hump_power < kUnsteadyShare * power;
  }
};

bool belong_together(const Part& strong, const Part& weak) {
  const double distance = std::abs(strong.centre - weak.centre);
  if (weak.hump_power == 0) {
    const bool is_middle = strong.modes.empty() && weak.power > kSkirtShare * strong.power;
    const bool is_lost =
        !strong.is_a_mode() && weak.power < kOverHump * strong.hump_power / (1 + 2 * strong.width);
    return (is_middle && distance < kSameBins + kSameWidths * strong.width) ||
           (is_lost && distance < kSameBins + strong.width);
  }
  if (distance < kSameBins + kSameWidths * std::max(strong.width, weak.width)) return true;
  return weak.power < kSkirtShare * strong.power &&
         distance < kSameBins + kSkirtWidths * (strong.width + weak.width);
}

void absorb(Part& strong, const Part& weak) {
  if (weak.hump_power > strong.hump_power) {
    strong.floor = weak.floor;
    strong.view = weak.view;
    if (weak.hump_power > kUnsteadyShare * strong.power)
      strong.width = std::max(strong.width, weak.width);
  }
  strong.modes.insert(strong.modes.end(), weak.modes.begin(), weak.modes.end());
  strong.power += weak.power;
  strong.hump_power += weak.hump_power;
  strong.span = strong.span.joined(weak.span);
}

std::vector<Part> join(std::vector<Part> parts) {
  std::sort(parts.begin(), parts.end(),
            [](const Part& a, const Part& b) { return a.power > b.power; });
  std::vector<Part> joined;
  for (Part& part : parts) {
    const auto owner = std::find_if(joined.begin(), joined.end(), [&](const Part& other) {
      return belong_together(other, part);
    });
    if (owner == joined.end()) {
      joined.push_back(std::move(part));
    } else {
      absorb(*owner, part);
    }
  }
  return joined;
}

std::vector<Part> parts_of(const Residual& residual, const Search& search, const Scan& scan,
                           const std::vector<SeenHump>& humps) {
  std::vector<Part> parts;
  for (const Mode& mode : residual.modes()) {
    if (!mode.is_drift)
      parts.push_back(
          {{mode}, mode.frequency, mode.half_width(), mode.power(), 0, line_of(mode).span});
  }
  for (const SeenHump& hump : humps) {
    const Spread spread = spread_of(hump.view == View::kPlain ? scan.plain() : scan.tapered(),
                                    scan.span().first, hump);
    const Frequency centre = Frequency{hump.centre, 0} + spread.centroid;
    if (search.has_offset && std::abs(centre.value()) < 1 + spread.width) continue;
    parts.push_back(
        {{}, centre, spread.width, hump.power, hump.power, hump.span, hump.floor, hump.view});
  }
  // Twice, since a line shows as unsteady only once it has its humps.
  return join(join(std::move(parts)));
}

/// The power of a part's tails beyond its span, with what its floor took of them.
double tails_of(const Part& part, const Scan& scan) {
  std::vector<std::pair<double, double>> rings;  // level and bins
  double level = HUGE_VAL;
  for (Span inner = part.span;; inner = inner.widened(inner.size() / 2 + 1)) {
    const Span outer = inner.widened(inner.size() / 2 + 1);
    if (!scan.span().holds(outer.first) || !scan.span().holds(outer.last)) break;
    const double next = std::min(scan.plain_level({outer.first, inner.first - 1}),
                                 scan.plain_level({inner.last + 1, outer.last}));
    const double before = std::exchange(level, std::min(level, next));
    if (rings.size() > 1 && next > kFallingTail * before) break;
    rings.emplace_back(next, static_cast<double>(outer.size() - inner.size()));
  }
  if (rings.empty() || level > kFallingTail * part.floor) return 0;
  double power = (part.floor - level) * static_cast<double>(part.span.size());
  for (const auto& [height, bins] : rings) power += (height - level) * bins;
  return std::min(power, part.hump_power);
}

/// The bins of a part, with its modes put back.
std::vector<Complex> bins_of(const Part& part, const Patch& patch) {
  std::vector<Complex> bins = patch.read();
  for (const Mode& mode : part.modes) patch.add(mode, 1, bins.data());
  return bins;
}

Line unsteady_line(Context& context, const Residual& residual, const Scan& scan, const Part& part) {
  const bool is_plain = part.view == View::kPlain;
  const double tails = is_plain ? tails_of(part, scan) : 0;
  double power = part.power + tails;
  Frequency centre = part.centre;
  double width = part.width;
  if (!part.modes.empty()) {
    // A mode from the tapered view is not orthogonal to what it leaves.
    const Patch patch(residual, part.span, View::kPlain);
    const std::vector<Complex> bins = bins_of(part, patch);
    double overlap = energy_of(bins) - energy_of(patch.read());
    for (const Mode& mode : part.modes) {
      std::vector<Complex> alone(bins.size());
      patch.add(mode, 1, alone.data());
      overlap -= energy_of(alone);
    }
    if (is_plain) power = std::max(power + overlap, part.hump_power / 2);
    std::vector<float> powers(bins.size());
    std::transform(bins.begin(), bins.end(), powers.begin(),
                   [](Complex z) { return static_cast<float>(power_of(z)); });
    const Spread spread =
        spread_of(powers.data(), patch.span().first, {patch.span(), centre.bin, 0, part.floor});
    centre = part.modes[0].power() > power / 2 ? part.modes[0].frequency
                                               : Frequency{centre.bin, 0} + spread.centroid;
    width = spread.width;
  }
  const auto bins = static_cast<double>(part.span.size());
  // Through a taper only the middle of the record shows.
  const double doubt = (is_plain ? kUnsteadyShare : 0.3) * power + kTailDoubt * tails;
  Line line = varying_line(
      centre, power, std::sqrt(part.floor * (2 * power + 2 * bins * part.floor) + square(doubt)),
      width, part.span);
  if (!part.modes.empty()) line.phase = std::arg(part.modes[0].amplitude);

  const Index reach =
      std::max<Index>(16, std::min(2 * part.span.size(), static_cast<Index>(24 * width)));
  if (is_plain && reach < kLongestEnvelope) {
    const Patch around(residual, Span::around(centre.bin, reach), View::kPlain);
    Envelope(context, bins_of(part, around), part.floor).describe(line);
  }
  return line;
}

void find_offset(const Residual& residual, const Scan& scan, Found& found) {
  const Patch zero(residual, {0, 0}, View::kPlain);
  std::vector<Complex> mean = zero.read();
  for (const Mode& mode : residual.modes()) {
    if (mode.is_drift) zero.add(mode, 1, mean.data());
  }
  found.offset = mean[0];
  found.offset_error = std::sqrt(scan.noise_in({0, 64}));
}

}  // namespace

Found describe(Context& context, const Residual& residual, const Search& search, const Scan& scan,
               const std::vector<SeenHump>& humps) {
  Found found;
  std::vector<Span> unsteady;
  for (const Part& part : parts_of(residual, search, scan, humps)) {
    if (part.power < square(search.least_amplitude)) continue;
    const bool may_rank = static_cast<Index>(found.lines.size()) < 2 * search.count + 8;
    Line line = varying_line(part.centre, part.power, part.power, part.width, part.span);
    if (part.is_a_mode()) {
      line = line_of(part.modes[0]);
    } else if (may_rank) {
      line = unsteady_line(context, residual, scan, part);
    }
    if (!residual.is_real() && search.span().size() > residual.length()) {
      const Index half = residual.length() / 2;
      line.frequency.bin = mod(line.frequency.bin + half, residual.length()) - half;
      if (line.frequency.value() < search.low) line.frequency.bin += residual.length();
      const auto is_twin = [&](const Line& other) {
        return part.modes.empty() && std::abs(other.frequency - line.frequency) < 1 + part.width;
      };
      if (std::any_of(found.lines.begin(), found.lines.end(), is_twin))
        continue;  // from the ring's other end
    }
    if (!search.wants(line.frequency)) continue;
    found.lines.push_back(line);
    if (part.hump_power > 0) unsteady.push_back(part.span.widened(2));
  }
  sort_by_amplitude(found.lines);
  std::sort(unsteady.begin(), unsteady.end(), [](Span a, Span b) { return a.first < b.first; });
  found.limit = scan.limit();
  found.clear_limit = unsteady.empty() ? found.limit : scan.limit(unsteady);
  if (search.has_offset) find_offset(residual, scan, found);
  return found;
}

}  // namespace dsft

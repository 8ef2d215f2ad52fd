#include "dsft/lines/methods/dominant.hpp"

#include "dsft/lines/explain/least_squares.hpp"
#include "dsft/lines/observe/record.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// The window sin^6, as it acts on bins. Its leakage falls as the seventh power of the distance.
constexpr std::array<double, 4> kTaper{20 / 64.0, -15 / 64.0, 6 / 64.0, -1 / 64.0};
constexpr Index kTaperReach = 3;
constexpr Index kLobe = 4;

// In bins. Under a window noise does more harm, which matters to nobody below this.
constexpr double kExact = 1e-7;

constexpr Index kLimitSteps = 32;

// Of the two lowest bins over the next dozen. A slope gives 50.
constexpr double kLikeATrend = 15;

void taper(const Complex* plain, Index count, Complex* tapered) {
  for (Index i = 0; i < count; ++i) {
    const Complex* middle = plain + i + kTaperReach;
    tapered[i] = kTaper[0] * *middle;
    for (Index j = 1; j <= kTaperReach; ++j) tapered[i] += kTaper[j] * (middle[j] + middle[-j]);
  }
}

/// The main lobe of a line under the window, where the other lines do not show.
class Lobe final : public Band {
 public:
  Lobe(const Kernels& kernels_, const Bins& bins, Index peak)
      : Band(kernels_), tile_(kernels_, bins, Span::around(peak, kLobe + kTaperReach)) {
    Values copy;
    values.resize(2 * kLobe + 1);
    taper(bins.view(Span::around(peak, kLobe + kTaperReach), copy), size(), values.data());
  }

  /// From the middle, in bins. Under this window three sizes give it exactly.
  [[nodiscard]] double peak() const {
    const auto [left, middle, right] = std::array{
        std::abs(values[kLobe - 1]), std::abs(values[kLobe]), std::abs(values[kLobe + 1])};
    return (kTaperReach + 1) * (right - left) / (left + 2 * middle + right + 1e-300);
  }

  void respond(const Mode& mode, Complex* value, Complex* slope) const override {
    std::array<std::array<Complex, 2 * (kLobe + kTaperReach) + 1>, 2> plain;
    tile_.respond(mode, plain[0].data(), slope == nullptr ? nullptr : plain[1].data());
    taper(plain[0].data(), size(), value);
    if (slope != nullptr) taper(plain[1].data(), size(), slope);
  }
  [[nodiscard]] bool shows_mirror(const Mode& mode) const override {
    return tile_.shows_mirror(mode);
  }
  [[nodiscard]] bool holds(const Mode& mode) const override { return tile_.holds(mode); }
  [[nodiscard]] Complex pole_of(const Mode& mode) const override { return tile_.pole_of(mode); }
  [[nodiscard]] Modes modes_at(const Values& poles) const override { return tile_.modes_at(poles); }

 private:
  Tile tile_;
};

/// Fits the mode again under no window. Returns the noise in a bin, if only noise is left there.
std::optional<double> fit_in_noise(const Kernels& kernels, const Bins& bins, Index reach,
                                   Mode& mode) {
  const Span span = bins.usable(Span::around(mode.frequency.bin, reach));
  Tile tile(kernels, bins, span);
  tile.values = bins.read(span);
  tile.background = polynomials(span.size(), kBackgroundTerms);
  tile.remove_background(tile.values.data());
  Modes modes{mode};
  const Values left = polish(tile, tile.values, modes);
  const double energy = energy_of(left);
  const double looks = static_cast<double>(span.size() - kBackgroundTerms) - 1.5;
  const auto stands_out = [&](Index first, Index count) {
    const double own = energy_of(&left[first], count);
    const auto own_looks = static_cast<double>(count);
    const double ratio = own / own_looks / ((energy - own) / (looks - own_looks));
    return significance(ratio, own_looks, looks - own_looks) > needed_significance(1);
  };
  const auto is_less = [](Complex a, Complex b) { return power_of(a) < power_of(b); };
  const Index tallest = std::max_element(left.begin(), left.end(), is_less) - left.begin();
  if (!(energy < kUnsteadyShare * modes[0].power()) || stands_out(tallest, 1) ||
      stands_out(mode.frequency.bin - span.first - kLobe, 2 * kLobe + 1))
    return {};
  const Mode steady = modes[0];
  modes[0].may_decay = true;
  const double by_decay = energy - energy_of(polish(tile, tile.values, modes));
  if (2 * by_decay > square(kSigmas + 1) * energy / looks) return {};
  mode = steady;
  return energy / looks;
}

/// Returns the steady line at a peak, and takes it out of the bins.
std::optional<Line> take_line(Context& context, const Bins& bins, const Search& search,
                              Index peak) {
  const Index from_the_ends =
      bins.is_real ? std::min(peak, bins.length / 2 - peak) : std::abs(peak);
  if (from_the_ends <= kLobe + kTaperReach) return {};
  const Lobe lobe(context.kernels, bins, peak);
  Modes modes(1);
  modes[0].frequency = Frequency{peak, 0} + lobe.peak();
  solve_amplitudes(lobe, lobe.values, modes);
  // So few values are not independent, and a close line hides in them. All that is left counts.
  double noise = energy_of(polish(lobe, lobe.values, modes)) + search.least_noise();
  Mode& mode = modes[0];
  if (!(std::abs(mode.frequency - Frequency{peak, 0}) < 1)) return {};
  if (!(mode.errors.frequency * std::sqrt(noise) < kExact)) {
    std::optional<double> beside = fit_in_noise(context.kernels, bins, kTileReach, mode);
    if (!beside) beside = fit_in_noise(context.kernels, bins, kTileReach / 2, mode);
    if (!beside) return {};
    noise = *beside + search.least_noise();
  }
  if (!search.wants(mode.frequency)) return {};
  bins.subtract(context, modes);
  mode.errors = mode.errors * std::sqrt(noise);
  Line line = line_of(mode);
  line.noise = noise;
  return line;
}

std::vector<float> powers_in(const Bins& bins, Span span) {
  Values copy;
  const Complex* values = bins.view(span, copy);
  std::vector<float> powers(span.size());
  for (Index i = 0; i < span.size(); ++i) powers[i] = static_cast<float>(power_of(values[i]));
  if (span.holds(0)) powers[-span.first] = 0;
  return powers;
}

bool has_a_trend(const Bins& bins) {
  const std::vector<float> powers = powers_in(bins, {1, 16});
  return mean_of(powers.data(), 2) > kLikeATrend * mean_of(&powers[4], 12);
}

/// A line of any kind has no more power in another step than in its own.
Bounds bounds_of(const std::vector<float>& powers, Span span) {
  const Span all{0, span.size() - 1};
  const Index width = std::max(kLobe, ceil_div(span.size(), kLimitSteps));
  const auto looks = static_cast<double>(width + 2 * kLobe);
  Bounds bounds;
  std::vector<double> sums;
  for (Index first = 0; first < span.size(); first += width) {
    const Span own = all.within({first, first + width - 1});
    const Span seen = all.within(own.widened(kLobe));
    bounds.push_back({{span.first + own.first, span.first + own.last}, 0});
    sums.push_back(looks * mean_of(&powers[seen.first], seen.size()));
  }
  std::vector<double> sorted = sums;
  std::sort(sorted.begin(), sorted.end());
  const double floor = sorted[(sorted.size() - 1) / 2];
  const double by_chance = kSigmas * floor / std::sqrt(looks);
  for (std::size_t i = 0; i < sums.size(); ++i) {
    const double own = std::max(0.0, sums[i] - floor);
    double power = own + by_chance + square(kSigmas) * floor / looks;
    for (std::size_t j = 0; j < sums.size(); ++j)
      power += j == i ? 0 : std::clamp(sums[j] - floor - by_chance, 0.0, own);
    bounds[i].size = std::sqrt(power * (1 + kSkirtShare)) + 1e-300;
  }
  return bounds;
}

}  // namespace

std::optional<Found> dominant_lines(Context& context, const Bins& bins, const Search& search) {
  const Span span = search.span();
  Found found;
  std::vector<float> powers = powers_in(bins, span);
  while (static_cast<Index>(found.lines.size()) < search.listed) {
    const float tallest = largest_of(powers.data(), span.size());
    const Index peak =
        span.first + (std::find(powers.begin(), powers.end(), tallest) - powers.begin());
    const std::optional<Line> line = take_line(context, bins, search, peak);
    if (!line || line->amplitude < search.least_amplitude / kUnsteadyShare) return {};
    found.lines.push_back(*line);
    powers = powers_in(bins, span);
  }
  sort_by_amplitude(found.lines);
  if (!(sum_of(powers.data(), span.size()) < found.lines.back().power() / 2) || has_a_trend(bins))
    return {};
  found.steady = bounds_of(powers, span);
  found.offset = bins.values[0];
  found.offset_error = std::sqrt(found.lines[0].noise);
  return found;
}

}  // namespace dsft::lines

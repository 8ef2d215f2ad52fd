#include "dsft/lines/line.hpp"

#include "dsft/lines/statistics.hpp"

namespace dsft::lines {

double Line::upper_bound() const { return amplitude + kSigmas * errors.amplitude; }

Span Line::extent() const {
  const double reach = kSigmas * (1 + std::max(width, std::abs(decay) / (2 * kPi)));
  return Span::around(frequency.bin, static_cast<Index>(reach));
}

Line line_of(const Mode& mode) {
  Line line;
  line.is_mode = true;
  line.in_mode = 1;
  line.frequency = mode.frequency;
  line.amplitude = line.peak_amplitude = std::sqrt(mode.power());
  line.phase = std::arg(mode.amplitude);
  line.errors = mode.errors;
  line.errors.amplitude *= std::sqrt(mode.mean_power());
  line.span = Span::around(mode.frequency.bin, 2 + static_cast<Index>(4 * mode.half_width()));
  line.decay = mode.decay;
  line.onset = mode.onset;
  line.peak_amplitude = std::abs(mode.amplitude) * std::exp(std::max(0.0, -mode.decay));
  if (std::abs(mode.decay) > kUnsteadyShare)
    line.kind = mode.decay > 0 ? Kind::kDecaying : Kind::kGrowing;
  return line;
}

Line nearly(const Mode& mode, double power, double share) {
  Line line = line_of(mode);
  const double bias = share * mode.half_width();
  const double amplitude = std::sqrt(power);
  line.errors = {
      std::hypot(line.errors.frequency, bias),
      std::hypot(line.errors.amplitude, amplitude - line.amplitude, share * amplitude / 2),
      std::hypot(line.errors.phase, kPi * bias), std::hypot(line.errors.decay, 2 * kPi * bias)};
  if (mode.decay == 0) line.peak_amplitude = amplitude;
  line.amplitude = amplitude;
  line.in_mode = 1 - share;
  return line;
}

void sort_by_amplitude(Lines& lines) {
  std::sort(lines.begin(), lines.end(), [](const Line& a, const Line& b) {
    return std::pair(a.amplitude, b.frequency.value()) >
           std::pair(b.amplitude, a.frequency.value());
  });
}

bool Search::wants(const Frequency& frequency) const {
  const double bins = is_real ? frequency.value() : frequency.wrapped(length).value();
  return low <= bins && bins <= high;
}

bool Search::is_slow(const Mode& mode) const {
  const double cycles = std::abs(mode.frequency.value());
  const double least = is_real ? std::max(2 * kRayleigh, mode.half_width())
                               : std::sqrt(3 * kUnsteadyShare) / kPi +
                                     (mode.half_width() < 1 ? mode.half_width() : 0);
  return has_offset && cycles <= least;
}

double largest_of(const Bounds& bounds) {
  double largest = 0;
  for (const Bound& bound : bounds) largest = std::max(largest, bound.size);
  return largest;
}

Bounds Found::bounds_beyond(Index count) const {
  Bounds all = steady;
  all.insert(all.end(), wide.begin(), wide.end());
  for (const Doubt& doubt : doubts) {
    all.insert(all.end(), doubt.steady.begin(), doubt.steady.end());
    all.push_back({doubt.bins, std::sqrt(doubt.unlisted)});
  }
  for (std::size_t i = count; i < lines.size(); ++i)
    all.push_back({lines[i].extent(), lines[i].upper_bound() * std::sqrt(1 + kUnsteadyShare)});
  return all;
}

double Found::clear_limit() const {
  double limit = largest_of(steady);
  for (const Doubt& doubt : doubts) {
    const auto is_here = [&](const Line& line) { return doubt.bins.meets(line.span); };
    if (std::none_of(lines.begin(), lines.end(), is_here))
      limit = std::max(limit, largest_of(doubt.steady));
  }
  return limit;
}

double power_to_rank(std::vector<double> powers, Index count) {
  if (static_cast<Index>(powers.size()) < count) return 0;
  std::nth_element(powers.begin(), powers.begin() + count - 1, powers.end(), std::greater<>());
  return powers[count - 1];
}

}  // namespace dsft::lines

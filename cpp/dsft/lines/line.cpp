#include "dsft/lines/line.hpp"

#include "dsft/lines/statistics.hpp"

namespace dsft::lines {

double Line::upper_bound() const { return amplitude + kSigmas * errors.amplitude; }

Line line_of(const Mode& mode) {
  Line line;
  line.is_mode = true;
  line.in_mode = 1;
  line.frequency = mode.frequency;
  line.amplitude = line.peak_amplitude = std::sqrt(mode.power());
  line.phase = std::arg(mode.amplitude);
  line.errors = mode.errors;
  line.errors.amplitude *= std::sqrt(mean_power_of_decay(mode.decay));
  line.span = Span::around(mode.frequency.bin, 2 + static_cast<Index>(4 * mode.half_width()));
  if (mode.decay > kUnsteadyShare) {
    line.kind = Kind::kDecaying;
    line.decay = mode.decay;
    line.peak_amplitude = std::abs(mode.amplitude);
  }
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

Limits Found::limits_beyond(Index count) const {
  Limits all = limits;
  for (const Doubt& doubt : doubts) {
    const auto is_here = [&](const Line& line) { return doubt.bins.meets(line.span); };
    const bool is_listed = std::any_of(
        lines.begin(), lines.begin() + std::min<Index>(count, static_cast<Index>(lines.size())),
        is_here);
    all.raise({std::max(doubt.steady_limit, std::sqrt(doubt.unlisted)),
               is_listed ? 0 : doubt.steady_limit});
  }
  for (std::size_t i = count; i < lines.size(); ++i)
    all.raise({0, lines[i].upper_bound() * std::sqrt(1 + kUnsteadyShare)});
  return all;
}

double power_to_rank(std::vector<double> powers, Index count) {
  if (static_cast<Index>(powers.size()) < count) return 0;
  std::nth_element(powers.begin(), powers.begin() + count - 1, powers.end(), std::greater<>());
  return powers[count - 1];
}

}  // namespace dsft::lines

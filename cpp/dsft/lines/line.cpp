#include "dsft/lines/line.hpp"

#include <algorithm>

namespace dsft {

Line line_of(const Mode& mode) {
  Line line;
  line.frequency = mode.frequency;
  line.amplitude = line.peak_amplitude = std::sqrt(mode.power());
  line.phase = std::arg(mode.amplitude);
  line.errors = mode.errors;
  line.errors.amplitude *= std::sqrt(mean_power_of_decay(mode.decay));
  line.span = Span::around(mode.frequency.bin, 2 + static_cast<Index>(mode.half_width()));
  if (std::abs(mode.decay) > kUnsteadyShare) {
    line.kind = mode.decay > 0 ? Kind::kDecaying : Kind::kVarying;
    line.decay = std::max(mode.decay, 0.0);
    line.peak_amplitude = std::abs(mode.amplitude) * std::exp(line.decay - mode.decay);
  }
  return line;
}

Line varying_line(Frequency frequency, double power, double power_error, double width, Span span) {
  Line line;
  line.frequency = frequency;
  line.amplitude = line.peak_amplitude = std::sqrt(power);
  line.errors = {width, power_error / (2 * line.amplitude), kPi, 0};
  line.kind = Kind::kVarying;
  line.span = span;
  return line;
}

void sort_by_amplitude(std::vector<Line>& lines) {
  std::sort(lines.begin(), lines.end(), [](const Line& a, const Line& b) {
    return std::pair(a.amplitude, b.frequency.value()) >
           std::pair(b.amplitude, a.frequency.value());
  });
}

double power_to_rank(std::vector<double> powers, Index count) {
  if (static_cast<Index>(powers.size()) < count) return 0;
  std::nth_element(powers.begin(), powers.begin() + count - 1, powers.end(), std::greater<>());
  return powers[count - 1];
}

}  // namespace dsft

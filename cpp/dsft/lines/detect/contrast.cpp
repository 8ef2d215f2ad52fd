#include "dsft/lines/detect/contrast.hpp"

#include "dsft/dft/dft.hpp"
#include "dsft/lines/line.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {

double contrast_of(const Bins& bins, Span span, const Values& shape) {
  Values copy;
  const auto power_in = [&](Span some) {
    const Complex* values = bins.view(some, copy);
    return shape.empty() ? energy_of(values, some.size())
                         : power_of(dot(shape.data(), values, some.size()));
  };
  const double own = power_in(span);
  std::vector<float> others;
  for (Index i = -kMostInMedian / 2; i < kMostInMedian / 2; ++i) {
    const Index shift = i * ceil_div(span.size(), 4);
    const Span other{span.first + shift, span.last + shift};
    if (!other.meets(span) && bins.usable(other).size() == other.size())
      others.push_back(static_cast<float>(power_in(other) / own));
  }
  const auto count = static_cast<Index>(others.size());
  return count < kMostInMedian / 4 ? 0 : 1 / noise_of(others.data(), count, 1);
}

bool outlasts_flanks(Context& context, const Bins& bins, Span span) {
  const auto in_time = [&](Index shift) {
    return transform_vector(context, bins.read({span.first + shift, span.last + shift}));
  };
  const std::array samples{in_time(0), in_time(-span.size()), in_time(span.size())};
  const auto count = static_cast<double>(span.size());
  const double least = kUnsteadyShare * energy_of(samples[0]) / count;
  double above = 0;
  for (Index j = 0; j < span.size(); ++j) {
    const double flanks = power_of(samples[1][j]) + power_of(samples[2][j]);
    above += power_of(samples[0][j]) > std::max(least, 3 * flanks) ? 1 : 0;
  }
  // Noise does that one time in sixteen.
  return above > count / 3 + kSigmas * std::sqrt(count) / 2;
}

}  // namespace dsft::lines

#include "dsft/lines/explain/descent.hpp"

namespace dsft::lines {

void Parameters::move(Modes& modes, const std::vector<double>& step) const {
  for (std::size_t i = 0; i < modes.size(); ++i) {
    Mode& mode = modes[i];
    const auto [first, own, frequency] = columns_[i];
    mode.amplitude += direction_of(mode) * Complex(step[first], own > 1 ? step[first + 1] : 0);
    if (frequency < 0) continue;
    // The model is linear over no more than about a mode's own width.
    const double reach = 0.5 + mode.half_width() / 2;
    const double shift = std::max(1, mode.order) * std::clamp(step[frequency], -reach, reach);
    const double widening = own > 3 ? std::clamp(step[first + 3], -reach, reach) : 0;
    const double decay = std::max(kLeastDecay, mode.decay + 2 * kPi * widening);
    mode.amplitude *= std::exp(pivot_of(mode) * Complex(decay - mode.decay, -2 * kPi * shift));
    mode.frequency = mode.frequency + shift;
    mode.decay = decay;
  }
}

void Parameters::set_errors(Modes& modes, const Normal& normal) const {
  std::vector<double> scratch(count_);
  for (std::size_t i = 0; i < modes.size(); ++i) {
    Mode& mode = modes[i];
    const auto [first, own, frequency] = columns_[i];
    const double size = std::max(std::sqrt(power_of(mode.amplitude)), 1e-100);
    const double order = std::max(1, mode.order);
    // The phase is fitted at the pivot, and told at the start.
    const double lever = -2 * kPi * pivot_of(mode) * order * size;
    mode.errors = {frequency < 0 ? 0 : order * normal.error(frequency, scratch),
                   normal.error(first, scratch),
                   own < 2 ? 0 : normal.error(first + 1, scratch, frequency, lever) / size,
                   own < 4 ? 0 : 2 * kPi * normal.error(first + 3, scratch)};
  }
}

double descend(Problem& problem, const Parameters& parameters, Modes& modes, Patience patience) {
  Normal normal;
  double energy = problem.try_out(modes);
  double damping = kLeastDamping;
  std::vector<double> gradient = problem.adopt(normal);
  std::vector<double> step;
  Modes moved;
  for (int steps = 0;; ++steps) {
    normal.factor(damping);
    const double gain = normal.solve(step = gradient);
    if (steps == patience.steps || !(gain > patience.share * energy + patience.least)) break;
    parameters.move(moved = modes, step);
    if (const double left = problem.try_out(moved); left < energy) {
      modes.swap(moved);
      energy = left;
      damping = damping > kFirstDamping ? damping / 10 : kLeastDamping;
      gradient = problem.adopt(normal);
    } else {
      damping = std::max(kFirstDamping, damping * 30);
    }
  }
  if (damping > kLeastDamping) normal.factor(kLeastDamping);
  parameters.set_errors(modes, normal);
  return energy;
}

}  // namespace dsft::lines

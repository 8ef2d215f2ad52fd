#include "dsft/lines/course.hpp"

#include <array>

namespace dsft::lines {
namespace {

/// By the cubic through the four nearest. `place` counts steps, and may pass each end by one.
template <class Value>
Value between(const std::vector<Value>& values, double place) {
  const auto count = static_cast<Index>(values.size());
  place = std::clamp(place, -1.0, static_cast<double>(count));
  const Index first = std::clamp<Index>(static_cast<Index>(place) - 1, 0, count - 4);
  const double x = place - static_cast<double>(first);
  const Value* y = &values[first];
  return (x - 2) * (x - 3) * (y[1] * (x / 2) - y[0] * ((x - 1) / 6)) +
         x * (x - 1) * (y[3] * ((x - 2) / 6) - y[2] * ((x - 3) / 2));
}

}  // namespace

void Course::turn(double frequency) {
  for (std::size_t j = 0; j < phases.size(); ++j)
    phases[j] += 2 * kPi * frequency * (first + step * static_cast<double>(j));
}

double Course::phase_at(double time) const { return between(phases, (time - first) / step); }

Complex Course::size_at(double time) const { return between(sizes, (time - first) / step); }

Complex Wave::at(double time) const {
  const auto turned = [&](double elapsed, double phase) {
    const double circles = frequency * elapsed;
    return std::polar(1.0, 2 * kPi * (circles - std::floor(circles)) + phase);
  };
  if (!course.empty()) return times(course.size_at(time), turned(time, course.phase_at(time)));
  if (onset > 0 && time < onset * (1 - 1e-14)) return 0;
  return times(amplitude, turned(time - onset, 0)) *
         (decay == 0 ? 1 : std::exp(-decay * (time - onset)));
}

void Wave::add(const Kernels& kernels, const double* times, Index count, bool is_real,
               double* parts) const {
  constexpr Index kPiece = 128;
  std::array<std::array<double, kPiece>, 2> unit{};
  const bool is_steady = course.empty() && decay == 0 && onset == 0;
  for (Index first = 0; first < count; first += kPiece) {
    const Index size = std::min(kPiece, count - first);
    const auto is_near = [&](double time) { return std::abs(frequency * time) < 0x1p50; };
    const bool by_kernel =
        is_steady && size == kPiece && std::all_of(times + first, times + first + size, is_near);
    if (by_kernel)
      kernels.waves_at(frequency, 0, times + first, size, unit[0].data(), unit[1].data());
    for (Index i = 0; i < size; ++i) {
      const Complex value = by_kernel ? dsft::times(amplitude, Complex(unit[0][i], unit[1][i]))
                                      : at(times[first + i]);
      *parts++ += value.real();
      if (!is_real) *parts++ += value.imag();
    }
  }
}

}  // namespace dsft::lines

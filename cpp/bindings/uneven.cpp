#include "uneven.hpp"

#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "dsft/lines/observe/uneven.hpp"
#include "dsft/lines/report/families.hpp"

namespace dsft::bindings {
namespace {

using namespace dsft::lines;
using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// `parts` has one value for each time, or two.
py::array_t<Single> run_dft(Engine& engine, const Doubles& times, const Doubles& parts, Index first,
                            double step, Index count) {
  const UnevenSamples samples{times.data(), parts.data(), times.size(),
                              parts.size() == times.size()};
  if (count < 1 || samples.count < 1 || (!samples.is_real && parts.size() != 2 * times.size()))
    throw py::value_error("there must be a frequency, and a value for each time");
  py::array_t<Single> means(count);
  Single* const out = means.mutable_data();
  engine.without_gil(
      1, [&](Context& context) { uneven_dft(context, samples, first, step, count, out); });
  return means;
}

using ModeFields = std::tuple<double, double, Complex, int>;

py::array_t<double> run_slopes(Engine& engine, const Doubles& times,
                               const std::vector<ModeFields>& modes, bool is_real) {
  Index count = 0;
  for (const ModeFields& mode : modes) count += 2 + std::clamp(std::get<3>(mode), 0, 2);
  py::array_t<double> rows({count, times.size() * (is_real ? 1 : 2)});
  double* next = rows.mutable_data();
  engine.without_gil(1, [&](Context& context) {
    for (const auto& [frequency, decay, amplitude, freedom] : modes) {
      next = write_slopes(context.kernels, {frequency, decay, amplitude, std::clamp(freedom, 0, 2)},
                          times.data(), times.size(), is_real, next);
    }
  });
  return rows;
}

/// A frequency and its error, an amplitude, a decay, and a width.
using LineFields = std::tuple<double, double, double, double, double>;

std::vector<std::pair<int, double>> run_families(Engine& /*engine*/,
                                                 const std::vector<LineFields>& given, Index length,
                                                 bool is_real) {
  Lines lines(given.size());
  for (std::size_t i = 0; i < given.size(); ++i) {
    Line& line = lines[i];
    double frequency = 0;
    std::tie(frequency, line.errors.frequency, line.amplitude, line.decay, line.width) = given[i];
    line.is_mode = line.width == 0;
    line.frequency = Frequency{} + frequency;
    if (line.decay > 0 || !line.is_mode)
      line.kind = line.decay > 0 ? Kind::kDecaying : Kind::kVarying;
  }
  find_families(lines, length, is_real);
  std::vector<std::pair<int, double>> families;
  for (const Line& line : lines) families.emplace_back(line.harmonic, line.fundamental);
  return families;
}

}  // namespace

void define_uneven(py::class_<Engine>& engine) {
  engine.def("uneven_dft", &run_dft).def("slopes", &run_slopes).def("families", &run_families);
}

}  // namespace dsft::bindings

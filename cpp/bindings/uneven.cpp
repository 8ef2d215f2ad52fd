#include "uneven.hpp"

#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "dsft/lines/detect/pooling.hpp"
#include "dsft/lines/explain/samples.hpp"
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

/// As in `dsft._engine.uneven.MODE`. The amplitude is that at a time of 0, the record's middle.
struct ModeFields {
  double frequency, decay;
  Complex amplitude;
  double freedom, order, family, group;
  Errors errors;
};

Complex to_middle(const Mode& mode) {
  return std::polar(
      1.0, kPi * (static_cast<double>(mod(mode.frequency.bin, 2)) + mode.frequency.offset));
}

Modes modes_of(const Doubles& given) {
  Modes modes(given.nbytes() / sizeof(ModeFields));
  const auto* fields = reinterpret_cast<const ModeFields*>(given.data());
  for (Mode& mode : modes) {
    mode.frequency = Frequency{} + fields->frequency;
    mode.decay = fields->decay;
    mode.amplitude = fields->amplitude * std::conj(to_middle(mode));
    mode.is_pinned = fields->freedom == 0;
    mode.may_decay = fields->freedom == 2;
    mode.order = static_cast<int>(fields->order);
    mode.family = static_cast<int>(fields->family);
    mode.group = static_cast<int>(fields->group);
    ++fields;
  }
  return modes;
}

/// The errors are for a variance of 1 in each real number, which is twice the engine's.
void write_back(const Modes& modes, Doubles& given) {
  auto* fields = reinterpret_cast<ModeFields*>(given.mutable_data());
  for (const Mode& mode : modes) {
    fields->frequency = mode.frequency.value();
    fields->decay = mode.decay;
    fields->amplitude = mode.amplitude * to_middle(mode);
    fields->errors = mode.errors * std::sqrt(2);
    fields->errors.amplitude *= std::sqrt(mode.mean_power());
    ++fields;
  }
}

template <class T>
using Column = std::optional<py::array_t<T, py::array::c_style>>;

/// Times, weights, groups, clusters, and the variance that those share.
using SampleFields =
    std::tuple<Doubles, Column<double>, Column<std::int32_t>, Column<std::int64_t>, double>;

Samples samples_of(const SampleFields& fields, const Doubles& parts) {
  const Index count = std::get<0>(fields).size();
  const auto data_of = [&](const auto& column) {
    if (column && column->size() != count) throw py::value_error("a column lacks some times");
    return column ? column->data() : nullptr;
  };
  if (parts.size() != count && parts.size() != 2 * count)
    throw py::value_error("there must be a value for each time");
  return {{std::get<0>(fields).data(), parts.data(), count, parts.size() == count},
          data_of(std::get<1>(fields)),
          data_of(std::get<2>(fields)),
          std::get<3>(fields) ? std::get<4>(fields) : 0,
          data_of(std::get<3>(fields))};
}

void run_add(Engine& engine, const SampleFields& fields, Doubles& parts, const Doubles& given) {
  const Samples samples = samples_of(fields, parts);
  const Modes modes = modes_of(given);
  double* const out = parts.mutable_data();
  engine.without_gil(1, [&](Context& context) { add_modes(context, samples, modes, out); });
}

std::pair<Doubles, double> run_polish(Engine& engine, const SampleFields& fields,
                                      const Doubles& parts, Doubles& given, int steps, double share,
                                      double least) {
  const Samples samples = samples_of(fields, parts);
  Modes modes = modes_of(given);
  Doubles left(parts.size());
  double* const out = left.mutable_data();
  const double energy = engine.without_gil(1, [&](Context& context) {
    return polish(context, samples, modes, {steps, share, least}, out);
  });
  write_back(modes, given);
  return {left, energy};
}

Doubles run_sums(Engine& engine, const SampleFields& fields, const Doubles& parts,
                 const Doubles& given) {
  const Samples samples = samples_of(fields, parts);
  const Modes modes = modes_of(given);
  const Index side = side_of_sums(modes, samples.is_real);
  Doubles sums({side, side});
  double* const out = sums.mutable_data();
  std::fill_n(out, side * side, 0);
  engine.without_gil(1, [&](Context& context) { add_sums(context, samples, modes, out); });
  return sums;
}

void run_solve(Engine& engine, const Doubles& sums, double weight, bool is_real, Doubles& given) {
  Modes modes = modes_of(given);
  const Index side = side_of_sums(modes, is_real);
  if (sums.size() != side * side) throw py::value_error("these sums are not of these modes");
  const double* const data = sums.data();
  engine.without_gil(1, [&](Context&) { solve_amplitudes(data, weight, is_real, modes); });
  write_back(modes, given);
}

std::vector<std::tuple<double, int, float>> run_pooling(
    Engine& engine, const py::array_t<float, py::array::c_style>& powers, Index origin, double low,
    double high, int harmonics, Index most) {
  const float* const data = powers.data();
  const Index count = powers.size();
  std::vector<std::tuple<double, int, float>> peaks;
  engine.without_gil(1, [&](Context&) {
    for (const Pooled& each : pool_harmonics(data, count, origin, low, high, harmonics, most))
      peaks.emplace_back(each.fundamental, each.harmonics, each.sum);
  });
  return peaks;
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
  engine.def("uneven_dft", &run_dft)
      .def("add_modes", &run_add)
      .def("polish", &run_polish)
      .def("sums", &run_sums)
      .def("solve_sums", &run_solve)
      .def("pool_harmonics", &run_pooling)
      .def("families", &run_families);
}

}  // namespace dsft::bindings

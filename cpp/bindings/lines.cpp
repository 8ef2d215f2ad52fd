#include "lines.hpp"

#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "arrays.hpp"
#include "dsft/lines/find.hpp"
#include "dsft/pass/frames.hpp"
#include "dsft/pass/ridges.hpp"

namespace dsft::bindings {
namespace {

using namespace dsft::lines;

template <class Row, class Member>
auto column(const std::vector<Row>& rows, const Member& member) {
  py::array_t<decltype(member(rows[0]))> values(static_cast<py::ssize_t>(rows.size()));
  std::transform(rows.begin(), rows.end(), values.mutable_data(), member);
  return values;
}

template <class Value>
py::array_t<Value> array_of(const std::vector<Value>& values) {
  return py::array_t<Value>(static_cast<py::ssize_t>(values.size()), values.data());
}

py::object to_python(const Course* course) {
  if (course == nullptr) return py::none();
  return py::make_tuple(course->first, course->step, array_of(course->phases),
                        array_of(course->sizes));
}

template <class Value>
using Array = py::array_t<Value, py::array::c_style | py::array::forcecast>;
using CourseFields = std::tuple<double, double, Array<double>, Array<Complex>>;
using WaveFields = std::tuple<double, Complex, double, double, std::optional<CourseFields>>;

/// `total` has one value for each time, or two.
void add_waves(Engine& engine, const std::vector<WaveFields>& given, const Array<double>& times,
               py::array_t<double, py::array::c_style>& total) {
  std::vector<Wave> waves;
  for (const auto& [frequency, amplitude, decay, onset, course] : given) {
    waves.push_back({frequency, amplitude, decay, onset, {}});
    if (!course) continue;
    const auto& [first, step, phases, sizes] = *course;
    if (phases.size() < 4 || sizes.size() != phases.size() || !(step > 0))
      throw py::value_error("a course must have a phase and a size at four steps or more");
    waves.back().course = {first,
                           step,
                           {phases.data(), phases.data() + phases.size()},
                           {sizes.data(), sizes.data() + sizes.size()}};
  }
  const bool is_real = total.size() == times.size();
  if (!is_real && total.size() != 2 * times.size())
    throw py::value_error("there must be a value for each time");
  double* const out = total.mutable_data();
  engine.without_gil(1, [&](Context& context) {
    for (const Wave& wave : waves) {
      context.team.poll();
      wave.add(context.kernels, times.data(), times.size(), is_real, out);
    }
  });
}

py::dict to_python(const LineList& found, Index samples_read) {
  const Lines& lines = found.lines;
  py::dict answer;
  answer["frequency"] = column(lines, [](const Line& line) { return line.frequency.value(); });
  answer["amplitude"] = column(lines, [](const Line& line) { return line.amplitude; });
  answer["phase"] = column(lines, [](const Line& line) { return line.phase; });
  answer["frequency_stderr"] =
      column(lines, [](const Line& line) { return line.errors.frequency; });
  answer["amplitude_stderr"] =
      column(lines, [](const Line& line) { return line.errors.amplitude; });
  answer["phase_stderr"] = column(lines, [](const Line& line) { return line.errors.phase; });
  answer["kind"] = column(lines, [](const Line& line) { return static_cast<Index>(line.kind); });
  answer["decay"] = column(lines, [](const Line& line) { return line.decay; });
  answer["width"] = column(lines, [](const Line& line) { return line.width; });
  answer["decay_stderr"] = column(lines, [](const Line& line) { return line.errors.decay; });
  answer["onset"] = column(lines, [](const Line& line) { return line.onset; });
  py::list courses;
  for (const Line& line : lines) courses.append(to_python(line.course.get()));
  answer["courses"] = courses;
  answer["peak_amplitude"] = column(lines, [](const Line& line) { return line.peak_amplitude; });
  answer["harmonic"] = column(lines, [](const Line& line) { return Index{line.harmonic}; });
  answer["fundamental"] = column(lines, [](const Line& line) { return line.fundamental; });
  answer["noise"] = column(lines, [](const Line& line) { return line.noise; });
  answer["first_bin"] = column(lines, [](const Line& line) { return line.span.first; });
  answer["last_bin"] = column(lines, [](const Line& line) { return line.span.last; });
  answer["offset"] = found.offset;
  std::vector<double> edges;
  for (const Bound& step : found.limit) edges.push_back(static_cast<double>(step.bins.first) - 0.5);
  if (!edges.empty()) edges.push_back(static_cast<double>(found.limit.back().bins.last) + 0.5);
  answer["limit"] = py::make_tuple(
      array_of(edges), column(found.limit, [](const Bound& step) { return step.size; }));
  answer["trend"] = found.trend;
  answer["blind_spot"] = found.blind_spot;
  answer["spectrum_frequency"] = array_of(found.picture.frequency);
  answer["spectrum"] = array_of(found.picture.tallest);
  answer["noise_floor"] = array_of(found.picture.floor);
  answer["samples_read"] = samples_read;
  answer["rounding"] = found.rounding;
  answer["stop"] = static_cast<int>(found.stop);
  return answer;
}

template <class Find>
py::dict run(Engine& engine, py::handle signal, int workers, const Find& find) {
  const auto [lines, samples_read] =
      engine.with_source(signal, workers, [&](Context& context, Source& source) {
        LineList found = find(context, source);
        return std::pair(std::move(found), context.samples_read);
      });
  return to_python(lines, samples_read);
}

/// The lines and the limits of the rows in which lines dominate, one after another, as if they were
/// of one signal; the numbers of those rows; and their offsets. The picture is the last row's.
py::tuple dominant_lines_of_rows(Engine& engine, const std::vector<py::array>& rows,
                                 const LineRequest& request, bool has_picture) {
  std::vector<SampleLayout> layouts(rows.size());
  std::transform(rows.begin(), rows.end(), layouts.begin(), layout_of);
  LineList all;
  std::vector<Index> numbers;
  std::vector<Complex> offsets;
  engine.without_gil(1, [&](Context& context) {
    for (std::size_t row = 0; row < layouts.size(); ++row) {
      context.team.poll();
      ArraySource source(context.kernels, layouts[row]);
      std::optional<LineList> own = lines_if_dominant(context, source, request, has_picture);
      if (!own) continue;
      all.lines.insert(all.lines.end(), own->lines.begin(), own->lines.end());
      all.limit.insert(all.limit.end(), own->limit.begin(), own->limit.end());
      all.picture = std::move(own->picture);
      numbers.push_back(static_cast<Index>(row));
      offsets.push_back(own->offset);
    }
  });
  return py::make_tuple(to_python(all, 0), array_of(numbers), array_of(offsets));
}

/// An array that takes the vector's memory over.
template <class T>
py::array_t<T> array_from(std::vector<T> values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(),
                          [](void* vector) { delete static_cast<std::vector<T>*>(vector); });
  const std::vector<T>* vector = owned.release();
  return py::array_t<T>(static_cast<py::ssize_t>(vector->size()), vector->data(), owner);
}

/// The floor, and for each line a row of its points' members.
py::tuple run_ridges(Engine& engine, const Array<double>& power,
                     const std::tuple<double, double, double, double, Index>& fields, Index count,
                     const std::vector<std::array<double, 4>>& given) {
  const auto [blocks, beta, low, high, zero] = fields;
  const Spectrogram picture{power.data(), power.shape(0), power.shape(1), blocks, beta, low, high,
                            zero};
  std::vector<RidgeStart> starts;
  starts.reserve(given.size());
  for (const auto& each : given) starts.push_back({each[0], each[1], each[2], each[3]});
  Ridges found =
      engine.without_gil(1, [&](Context&) { return find_ridges(picture, count, starts); });
  py::list lines;
  for (const Ridge& ridge : found.lines) {
    std::vector<double> rows;
    for (const RidgePoint& point : ridge) {
      rows.insert(rows.end(), {static_cast<double>(point.frame), point.frequency, point.power,
                               point.frequency_error, point.power_error,
                               static_cast<double>(point.low), static_cast<double>(point.high)});
    }
    lines.append(array_from(std::move(rows)));
  }
  return py::make_tuple(array_from(std::move(found.floor)), lines);
}

void define_frames(py::module_& module, py::class_<Engine>& engine) {
  py::class_<FrameRequest>(module, "FrameRequest")
      .def(py::init<Index, double, std::vector<Index>, bool, bool, Index, std::vector<Index>,
                    double, double>(),
           py::arg("block"), py::arg("beta"), py::arg("edges"), py::arg("shows_peaks"),
           py::arg("shows_phases"), py::arg("frames"), py::arg("starts"), py::arg("origin"),
           py::arg("step"));
  module.attr("FRAMES_IN_CELL") = kFramesInCell;
  engine.def("ridges", &run_ridges);
  engine.def("frames", [](Engine& self, py::handle signal, const FrameRequest& request,
                          int workers) {
    auto [frames, samples_read] =
        self.with_source(signal, workers, [&](Context& context, Source& source) {
          Frames found = find_frames(context, source, request);
          return std::pair(std::move(found), context.samples_read);
        });
    return py::make_tuple(array_from(std::move(frames.power)), array_from(std::move(frames.level)),
                          array_from(std::move(frames.phasors)), samples_read);
  });
}

}  // namespace

void define_lines(py::module_& module, py::class_<Engine>& engine) {
  define_frames(module, engine);
  engine.def("add_waves", &add_waves);
  py::class_<LineRequest>(module, "LineRequest")
      .def(py::init([](Index count, double low, double high, bool verify, Index max_samples,
                       Index max_unasked_pass, Index window_overhead, int give_way,
                       std::vector<Index> hints) {
             return LineRequest{count,
                                low,
                                high,
                                verify,
                                max_samples,
                                max_unasked_pass,
                                window_overhead,
                                static_cast<GiveWay>(give_way),
                                std::move(hints)};
           }),
           py::arg("count"), py::arg("low"), py::arg("high"), py::arg("verify"),
           py::arg("max_samples"), py::arg("max_unasked_pass"), py::arg("window_overhead"),
           py::arg("give_way"), py::arg("hints"));
  engine.def("lines_from_whole",
             [](Engine& self, py::handle signal, const LineRequest& request, int workers) {
               return run(self, signal, workers, [&](Context& context, Source& source) {
                 return lines_from_whole(context, source, request);
               });
             });
  engine.def("dominant_lines_of_rows", &dominant_lines_of_rows);
  engine.def("lines_from_survey", [](Engine& self, py::handle signal, const LineRequest& request,
                                     int workers, std::uint64_t seed) {
    return run(self, signal, workers, [&](Context& context, Source& source) {
      return lines_from_survey(context, source, request, seed);
    });
  });
}

}  // namespace dsft::bindings

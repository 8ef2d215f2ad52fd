// dsft._core. Its types are described in python/dsft/_core.pyi.
#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "dsft/backends/clw.hpp"
#include "dsft/backends/residues.hpp"
#include "dsft/core/primes.hpp"
#include "dsft/core/scaling.hpp"
#include "dsft/dense/dense.hpp"
#include "dsft/dense/dense_field.hpp"
#include "dsft/dft/axes_dft.hpp"
#include "dsft/paper/algorithm1.hpp"
#include "dsft/pass/exact_bins.hpp"
#include "dsft/pass/field_bins.hpp"
#include "dsft/peel/peel.hpp"
#include "dsft/pieces.hpp"
#include "engine.hpp"
#include "lines.hpp"
#include "python_backend.hpp"
#include "shortcuts.hpp"
#include "uneven.hpp"

namespace dsft::bindings {
namespace {

std::vector<std::string> supported_isas() {
  std::vector<std::string> names;
  for (const Kernels* kernels : supported_kernels()) names.emplace_back(kernels->name);
  return names;
}

py::tuple run_dense(Engine& engine, py::handle signal, Task task) {
  task.units.factor /= static_cast<double>(py::len(signal));
  return engine.run(signal, task, [&](Context& context, Source& source) {
    return dense(context, source, task.request);
  });
}

py::bytes run_reduce_piece(Engine& engine, const std::string& recipe, py::handle piece,
                           Index first) {
  const Parcel sums = engine.with_source(piece, 1, [&](Context& context, Source& source) {
    return reduce_piece(context, Parcel(recipe), source, first);
  });
  return sums.bytes();
}

py::bytes run_join_pieces(Engine& engine, const std::string& recipe,
                          const std::vector<std::string>& parts) {
  const Parcel sums = engine.without_gil(1, [&](Context& context) {
    return join_pieces(context, Parcel(recipe), std::vector<Parcel>(parts.begin(), parts.end()));
  });
  return sums.bytes();
}

ComplexArray run_sum_box(Engine& engine, const std::string& recipe, const py::array& samples,
                         Shape origin) {
  Box box = box_of(samples);
  box.origin = std::move(origin);
  const std::vector<Complex> sums = engine.without_gil(
      1, [&](Context& context) { return sum_box(context, Parcel(recipe), box); });
  return ComplexArray(static_cast<py::ssize_t>(sums.size()), sums.data());
}

py::tuple run_peel(Engine& engine, py::handle signal, const Task& task, const PeelGoal& goal,
                   std::uint64_t seed) {
  return engine.run(signal, task, [&](Context& context, Source& source) {
    return peel(context, source, task.request, goal, seed);
  });
}

py::tuple run_dense_field(Engine& engine, py::handle signal, const Task& task) {
  return engine.run_on_field(signal, task, [&](Context& context, Field& field) {
    SpectrumND spectrum = dense(context, field, task.request);
    undo_scale(spectrum, static_cast<double>(field.length()));
    return spectrum;
  });
}

py::tuple run_peel_field(Engine& engine, py::handle signal, const Task& task, const PeelGoal& goal,
                         std::uint64_t seed) {
  return engine.run_on_field(signal, task, [&](Context& context, Field& field) {
    return peel(context, field, task.request, goal, seed);
  });
}

py::list run_peel_each(Engine& engine, const std::vector<py::array>& arrays, const Task& task,
                       const PeelGoal& goal, std::uint64_t seed) {
  return engine.run_each(arrays, task, [&](Context& context, Source& source) {
    return peel(context, source, task.request, goal, seed);
  });
}

py::list run_dense_each(Engine& engine, const std::vector<py::array>& arrays, const Task& task) {
  return engine.run_each(arrays, task, [&](Context& context, Source& source) {
    return dense(context, source, task.request);
  });
}

py::tuple run_algorithm1(Engine& engine, py::handle signal, const Task& task,
                         const PaperMethod& method, const Backend& backend, std::uint64_t seed) {
  return engine.run(signal, task, [&](Context& context, Source& source) {
    return algorithm1(context, source, task.request, method, backend, seed);
  });
}

py::tuple run_ussft(Engine& engine, py::handle function, Index bandwidth, Index count,
                    const Backend& backend, std::uint64_t seed) {
  FunctionSampler sampler(function, bandwidth);
  return to_python(
      {engine.without_gil(
          1, [&](Context& context) { return ussft(context, sampler, count, backend, seed); })},
      {}, 0);
}

void define_paper(py::module_& module) {
  using AnyBackend = std::unique_ptr<Backend>;
  const py::class_<Backend> backend(module, "Backend");
  module.def("primes_from", &primes_from, py::call_guard<py::gil_scoped_release>());
  module.def("residue_backend",
             [](std::vector<Index> moduli, std::vector<int> depths, std::vector<Index> smalls,
                Index draws, Index votes, bool is_gfft) -> AnyBackend {
               return std::make_unique<ResidueBackend>(ResidueParameters{
                   std::move(moduli), std::move(depths), std::move(smalls), draws, votes, is_gfft});
             });
  module.def("clw_backend", [](double beta, double oversampling) -> AnyBackend {
    return std::make_unique<ClwBackend>(ClwParameters{beta, oversampling});
  });
  module.def("python_backend", [](py::object run) -> AnyBackend {
    return std::make_unique<PythonBackend>(std::move(run));
  });
  py::class_<PaperMethod>(module, "PaperMethod")
      .def(py::init([](double sigma, int kappa, int bands, bool is_guaranteed) {
        return PaperMethod{{sigma, kappa, bands}, is_guaranteed};
      }));
}

void define(py::module_& module) {
  module.attr("VERSION") = DSFT_VERSION;
  module.attr("COMPILER") = DSFT_COMPILER;
  module.attr("DEFAULT_RTOL") = PeelGoal().rtol;
  module.def("default_floor", &default_floor);
  module.def("dense_bytes", &Dft::memory_for);
  module.def("dense_ns", &Dft::cost_for);
  module.def("dense_field_ns", &AxesDft::cost_for);
  module.attr("MAX_AXES") = kMostAxes;
  module.def("supported_isas", &supported_isas);

  py::class_<Task>(module, "Task")
      .def(py::init([](Index count, bool one_sided, bool verify, Index max_samples,
                       Index max_unasked_pass, double factor, Index negate_modulo, int workers,
                       std::vector<double> window) {
             return Task{{count, one_sided, verify, max_samples, max_unasked_pass},
                         {factor, negate_modulo},
                         workers,
                         std::move(window)};
           }),
           py::arg("count"), py::arg("one_sided"), py::arg("verify"), py::arg("max_samples"),
           py::arg("max_unasked_pass"), py::arg("factor"), py::arg("negate_modulo"),
           py::arg("workers"), py::arg("window"));

  py::class_<PeelGoal>(module, "PeelGoal")
      .def(py::init<double, double, double, double, double>(), py::arg("floor"), py::arg("rtol"),
           py::arg("rival_cost"), py::arg("sample_cost"), py::arg("streamed_cost"));

  define_paper(module);
  define_shortcuts(module);
  py::class_<Engine> engine(module, "Engine");
  define_lines(module, engine);
  define_uneven(engine);
  engine.def(py::init<const std::string&>())
      .def_property_readonly("isa", &Engine::isa)
      .def_readwrite("on_progress", &Engine::on_progress)
      .def("dense", &run_dense)
      .def("reduce_piece", &run_reduce_piece)
      .def("join_pieces", &run_join_pieces)
      .def("sum_box", &run_sum_box)
      .def("peel", &run_peel)
      .def("dense_field", &run_dense_field)
      .def("peel_field", &run_peel_field)
      .def("peel_each", &run_peel_each)
      .def("dense_each", &run_dense_each)
      .def("algorithm1", &run_algorithm1)
      .def("ussft", &run_ussft);
}

}  // namespace
}  // namespace dsft::bindings

PYBIND11_MODULE(_core, module) { dsft::bindings::define(module); }

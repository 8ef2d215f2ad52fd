// Runs the engine for Python: makes the view, releases the GIL and listens for Ctrl-C.
#pragma once

#include <chrono>
#include <string>

#include "dsft/kernels/context.hpp"
#include "dsft/source/array_source.hpp"
#include "dsft/source/tapered_source.hpp"
#include "reader_field.hpp"
#include "reader_source.hpp"

namespace dsft::bindings {

/// Everything that a plan fixes, whatever its method.
struct Task {
  Request request;
  Units units;
  int workers = 1;
  std::vector<double> window;  // as TaperedSource takes it; empty for none
};

/// One call uses it at a time; Python keeps a pool of them.
class Engine {
 public:
  explicit Engine(const std::string& isa) : kernels_(select_kernels(isa)) {}

  [[nodiscard]] const char* isa() const { return kernels_.name; }

  /// Calls transform(context, source) on an array or a reader.
  template <class Transform>
  py::tuple run(py::handle signal, const Task& task, const Transform& transform) {
    const Outcome outcome = with_source(
        signal, task.workers,
        [&](Context& context, Source& source) { return apply(context, source, task, transform); });
    return to_python(outcome.spectrum, task.units, outcome.samples_read);
  }

  /// Calls transform(context, field) on an array or a reader of any number of axes.
  template <class Transform>
  py::tuple run_on_field(py::handle signal, const Task& task, const Transform& transform) {
    const auto run_on = [&](Field&& field) {
      Index samples_read = 0;
      const SpectrumND spectrum = without_gil(task.workers, [&](Context& context) {
        SpectrumND found = transform(context, field);
        samples_read = context.samples_read;
        return found;
      });
      return to_python(spectrum, field.grid().shape(), task.units, samples_read);
    };
    if (py::isinstance<py::array>(signal))
      return run_on(
          ArrayField(kernels_, box_of(py::reinterpret_borrow<py::array>(signal)), task.window));
    return run_on(ReaderField(kernels_, signal, task.window));
  }

  /// Returns work(context, source), which runs without the GIL.
  template <class Work>
  auto with_source(py::handle signal, int workers, const Work& work)
      -> decltype(work(std::declval<Context&>(), std::declval<Source&>())) {
    const auto run_on = [&](Source&& source) {
      return without_gil(workers, [&](Context& context) { return work(context, source); });
    };
    if (py::isinstance<py::array>(signal)) {
      return run_on(ArraySource(kernels_, layout_of(py::reinterpret_borrow<py::array>(signal))));
    }
    return run_on(ReaderSource(kernels_, signal));
  }

  /// The same for many arrays, in one release of the GIL: handing it over costs as much as a row.
  template <class Transform>
  py::list run_each(const std::vector<py::array>& arrays, const Task& task,
                    const Transform& transform) {
    std::vector<SampleLayout> layouts(arrays.size());
    std::transform(arrays.begin(), arrays.end(), layouts.begin(), layout_of);
    std::vector<Outcome> outcomes;
    without_gil(task.workers, [&](Context& context) {
      for (const SampleLayout& layout : layouts) {
        context.team.poll();
        ArraySource source(kernels_, layout);
        outcomes.push_back(apply(context, source, task, transform));
      }
    });
    py::list results;
    for (const Outcome& outcome : outcomes)
      results.append(to_python(outcome.spectrum, task.units, outcome.samples_read));
    return results;
  }

  template <class Work>
  auto without_gil(int workers, const Work& work) -> decltype(work(std::declval<Context&>())) {
    const py::gil_scoped_release released;
    const Trimmer trimmer{workspace_};
    Team team(workers, SignalCheck());
    Context context{kernels_, workspace_, team};
    ProgressTeller teller(on_progress);
    context.on_progress = std::ref(teller);
    return work(context);
  }

  /// Hears of a pass that has taken a second: the share that is done, and the seconds so far.
  py::object on_progress = py::none();

 private:
  struct Outcome {
    Spectrum spectrum;
    Index samples_read = 0;
  };

  template <class Transform>
  static Outcome apply(Context& context, Source& source, const Task& task,
                       const Transform& transform) {
    TaperedSource tapered(context.kernels, source, task.window);
    context.samples_read = 0;
    Spectrum spectrum = transform(context, task.window.empty() ? source : tapered);
    return {std::move(spectrum), context.samples_read};
  }

  struct Trimmer {  // NOLINT(*-special-member-functions)
    Workspace& workspace;
    ~Trimmer() { workspace.trim(); }
  };

  /// Takes the GIL rarely enough that other threads never notice.
  class SignalCheck {
   public:
    void operator()() {
      const auto now = std::chrono::steady_clock::now();
      if (now - last_ < std::chrono::milliseconds(50)) return;
      const py::gil_scoped_acquire gil;
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      last_ = std::chrono::steady_clock::now();
    }

   private:
    std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
  };

  class ProgressTeller {
   public:
    explicit ProgressTeller(py::handle listener) : listener_(listener) {}

    void operator()(double share) {
      const auto now = std::chrono::steady_clock::now();
      if (share == 0) std::tie(start_, next_) = std::pair(now, 1.0);
      const double seconds = std::chrono::duration<double>(now - start_).count();
      if (listener_.is_none() || seconds < (share < 1 ? next_ : 1)) return;
      next_ = seconds + 0.1;
      const py::gil_scoped_acquire gil;
      listener_(share, seconds);
    }

   private:
    py::handle listener_;
    std::chrono::steady_clock::time_point start_;
    double next_ = 0;
  };

  const Kernels& kernels_;
  Workspace workspace_;
};

}  // namespace dsft::bindings

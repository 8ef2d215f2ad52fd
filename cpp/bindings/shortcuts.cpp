#include "shortcuts.hpp"

#include <deque>
#include <memory>
#include <optional>

#include "dsft/peel/peel.hpp"
#include "engine.hpp"

namespace dsft::bindings {
namespace {

constexpr std::size_t kMostRemembered = 8;

/// Mirrors `Recipe` in _engine/shortcuts.py.
struct Recipe {
  Task task;
  PeelGoal goal;
  py::object result_type;
  py::dict fields;
  py::object finish;

  explicit Recipe(const py::tuple& given)
      : task(given[0].cast<Task>()),
        goal(given[1].cast<PeelGoal>()),
        result_type(given[2]),
        fields(given[3]),
        finish(given[4]) {}
};

/// Only what cannot change may be remembered.
bool is_plain(py::handle argument) {
  PyObject* const p = argument.ptr();
  return argument.is_none() || PyBool_Check(p) || PyLong_CheckExact(p) || PyFloat_CheckExact(p) ||
         PyUnicode_CheckExact(p);
}

struct Call {
  Index length = 0;
  bool is_complex = false;
  py::tuple arguments;
  std::optional<Recipe> recipe;

  [[nodiscard]] bool is_like(const Call& other) const {
    return length == other.length && is_complex == other.is_complex &&
           std::equal(arguments.begin(), arguments.end(), other.arguments.begin(),
                      other.arguments.end(), [](py::handle a, py::handle b) {
                        return a.is(b) || (Py_TYPE(a.ptr()) == Py_TYPE(b.ptr()) && a.equal(b));
                      });
  }
};

py::object checked(PyObject* object) {
  if (object == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(object);
}

PyTypeObject* as_type(py::handle type) { return reinterpret_cast<PyTypeObject*>(type.ptr()); }

std::optional<std::uint64_t> plain_seed(py::handle seed) {
  if (!PyLong_CheckExact(seed.ptr())) return std::nullopt;
  int overflow = 0;
  const auto value = PyLong_AsLongLongAndOverflow(seed.ptr(), &overflow);
  return value < 0 ? std::nullopt : std::optional<std::uint64_t>(value);
}

/// A subclass, such as a masked array, means more than its samples.
bool is_plain_signal(py::handle x, py::handle array_type) {
  if (Py_TYPE(x.ptr()) != as_type(array_type)) return false;
  const auto array = py::reinterpret_borrow<py::array>(x);
  return array.ndim() == 1 && array.size() > 0 &&
         std::string_view("cfiub").find(array.dtype().kind()) != std::string_view::npos;
}

/// The GIL guards it.
class Shortcuts {
 public:
  Shortcuts(py::object general, py::object prepare, py::object answer_type, py::handle idle)
      : general_(std::move(general)),
        prepare_(std::move(prepare)),
        answer_type_(std::move(answer_type)),
        idle_(py::reinterpret_borrow<py::object>(idle)),
        take_(idle.attr("pop")),
        put_back_(idle.attr("append")) {}

  py::object operator()(py::handle x, py::handle given_seed, const py::args& arguments) {
    const std::optional<std::uint64_t> seed = plain_seed(given_seed);
    const auto call = seed && is_plain_signal(x, array_type_) ? find(x, arguments) : nullptr;
    if (!call || !call->recipe || py::len(idle_) == 0) return general_(x, given_seed, *arguments);
    const Recipe& recipe = *call->recipe;

    Stop stop = Stop::kConverged;
    const py::tuple figures = with_engine([&](Engine& engine) {
      return engine.run(x, recipe.task, [&](Context& context, Source& source) {
        Spectrum spectrum = peel(context, source, recipe.task.request, recipe.goal, *seed);
        stop = spectrum.stop;
        return spectrum;
      });
    });
    const py::object answer =
        checked(PyTuple_Type.tp_new(as_type(answer_type_), py::make_tuple(figures).ptr(), nullptr));
    if (stop != Stop::kConverged) return recipe.finish(x, given_seed, answer);

    py::object result = checked(PyType_GenericAlloc(as_type(recipe.result_type), 0));
    for (const auto& [name, value] : recipe.fields)
      py::setattr(result, name, value.is(answer_type_) ? answer : value);
    return result;
  }

 private:
  /// Shared, since another thread may forget a call while this one runs it.
  std::shared_ptr<const Call> find(py::handle x, const py::args& arguments) {
    const auto array = py::reinterpret_borrow<py::array>(x);
    Call call{array.size(), array.dtype().kind() == 'c', arguments, {}};
    for (const auto& known : recent_) {
      if (known->is_like(call)) return known;
    }
    if (!std::all_of(arguments.begin(), arguments.end(), is_plain)) return nullptr;
    if (const py::object given = prepare_(x, *arguments); !given.is_none())
      call.recipe.emplace(given);
    auto remembered = std::make_shared<const Call>(std::move(call));
    recent_.push_front(remembered);
    if (recent_.size() > kMostRemembered) recent_.pop_back();
    return remembered;
  }

  template <class Work>
  py::tuple with_engine(const Work& work) {
    const py::object engine = checked(PyObject_CallNoArgs(take_.ptr()));
    const auto put_back = [&] { checked(PyObject_CallOneArg(put_back_.ptr(), engine.ptr())); };
    py::tuple figures;
    try {
      figures = work(engine.cast<Engine&>());
    } catch (const std::exception&) {
      put_back();
      throw;
    }
    put_back();
    return figures;
  }

  py::object general_;
  py::object prepare_;
  py::object answer_type_;
  py::object idle_;
  py::object take_;
  py::object put_back_;
  py::object array_type_ = py::module_::import("numpy").attr("ndarray");
  std::deque<std::shared_ptr<const Call>> recent_;
};

}  // namespace

void define_shortcuts(py::module_& module) {
  module.def("with_shortcuts", [](py::object general, py::object prepare, py::object answer_type,
                                  py::handle idle) {
    const auto shortcuts = std::make_shared<Shortcuts>(std::move(general), std::move(prepare),
                                                       std::move(answer_type), idle);
    return py::cpp_function([shortcuts](py::handle x, py::handle seed, const py::args& arguments) {
      return (*shortcuts)(x, seed, arguments);
    });
  });
}

}  // namespace dsft::bindings

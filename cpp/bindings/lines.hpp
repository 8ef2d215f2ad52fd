// The engine's search for lines, for Python.
#pragma once

#include "engine.hpp"

namespace dsft::bindings {

void define_lines(py::module_& module, py::class_<Engine>& engine);

}  // namespace dsft::bindings

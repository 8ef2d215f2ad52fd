// Samples at uneven times, for Python.
#pragma once

#include "engine.hpp"

namespace dsft::bindings {

void define_uneven(py::class_<Engine>& engine);

}  // namespace dsft::bindings

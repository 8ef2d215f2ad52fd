// Repeats a call on an array with no Python in between, which would be a fifth of a small one.
#pragma once

#include <pybind11/pybind11.h>

namespace dsft::bindings {

void define_shortcuts(pybind11::module_& module);

}  // namespace dsft::bindings

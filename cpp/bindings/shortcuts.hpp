// Repeats a call on an array with no Python in between. That takes a transform with one bin from
// 14 to 8 microseconds, and matters to none that takes over 50.
#pragma once

#include <pybind11/pybind11.h>

namespace dsft::bindings {

void define_shortcuts(pybind11::module_& module);

}  // namespace dsft::bindings

// Views of NumPy arrays, and results as NumPy arrays.
#pragma once

#include <pybind11/numpy.h>

#include "dsft/core/spectrum.hpp"
#include "dsft/source/field.hpp"

namespace dsft::bindings {

namespace py = pybind11;

using ComplexArray = py::array_t<Complex, py::array::c_style | py::array::forcecast>;

/// Calls Python so that a search that runs out of memory there ends as one that does so here.
template <class Call>
auto as_engine(const Call& call) {
  try {
    return call();
  } catch (const py::error_already_set& error) {
    if (error.matches(PyExc_MemoryError)) throw std::bad_alloc();
    throw;
  }
}

/// pybind11's own copy gives no error if memory runs out, but an array that is null.
inline py::array_t<Index> copy_of(const Index* values, const Shape& shape) {
  py::array_t<Index> array(shape);
  std::copy_n(values, array.size(), array.mutable_data());
  return array;
}

/// The layout of a one-dimensional numeric array, which must outlive it.
SampleLayout layout_of(const py::array& array);

/// The same for any number of axes.
Box box_of(const py::array& array);

/// How a result is put in the user's terms.
struct Units {
  double factor = 1;
  Index negate_modulo = 0;  // N, for an inverse transform
};

/// (indices, values, errors, residual, detection limit, samples read, stop); arrays are read-only.
py::tuple to_python(const Spectrum& spectrum, const Units& units, Index samples_read);

/// The same with a row of indices for each bin. Any `negate_modulo` stands for each axis's length.
py::tuple to_python(const SpectrumND& spectrum, const Shape& shape, const Units& units,
                    Index samples_read);

}  // namespace dsft::bindings

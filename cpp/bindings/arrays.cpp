#include "arrays.hpp"

#include "dsft/core/errors.hpp"

namespace dsft::bindings {
namespace {

Scalar scalar_of(char kind, Index size) {
  const auto by_size = [size](Scalar one, Scalar two, Scalar four, Scalar eight) {
    if (size <= 2) return size == 1 ? one : two;
    return size == 4 ? four : eight;
  };
  switch (kind) {
    case 'b': return Scalar::kBool;
    case 'i': return by_size(Scalar::kInt8, Scalar::kInt16, Scalar::kInt32, Scalar::kInt64);
    case 'u': return by_size(Scalar::kUInt8, Scalar::kUInt16, Scalar::kUInt32, Scalar::kUInt64);
    case 'f':
    case 'c':
      if (size > 8) return Scalar::kLongDouble;
      return by_size(Scalar::kFloat16, Scalar::kFloat16, Scalar::kFloat32, Scalar::kFloat64);
    default: throw py::type_error("the signal must be numeric");
  }
}

template <class T>
py::array_t<T> read_only(py::array_t<T> array) {
  array.attr("setflags")(false);
  return array;
}

SampleLayout samples_of(const py::array& array) {
  constexpr char kForeignOrder = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '>' : '<';
  const py::dtype dtype = array.dtype();
  const bool is_complex = dtype.kind() == 'c';
  return {static_cast<const char*>(array.data()),
          array.shape(0),
          array.strides(0),
          scalar_of(dtype.kind(), dtype.itemsize() / (is_complex ? 2 : 1)),
          is_complex,
          dtype.byteorder() == kForeignOrder};
}

py::tuple with_indices(const py::array_t<Index>& indices, const Spectrum& spectrum, double factor,
                       Index samples_read) {
  const auto count = static_cast<py::ssize_t>(spectrum.tones.size());
  auto values = py::array_t<Complex>(count);
  auto errors = py::array_t<double>(count);
  Complex* value = values.mutable_data();
  double* error = errors.mutable_data();
  for (const Tone& tone : spectrum.tones) {
    *value++ = tone.value * factor;
    *error++ = tone.error * factor;
  }
  return py::make_tuple(read_only(indices), read_only(values), read_only(errors), spectrum.residual,
                        spectrum.detection_limit * factor, samples_read, spectrum.blind_spot,
                        static_cast<int>(spectrum.stop));
}

bool overflows(const Spectrum& spectrum, double factor) {
  return !spectrum.tones.empty() && !is_finite(spectrum.tones[0].value * factor);
}

}  // namespace

SampleLayout layout_of(const py::array& array) {
  if (array.ndim() != 1 || array.size() == 0) {
    throw py::value_error("the signal must be one-dimensional and not empty");
  }
  return samples_of(array);
}

Box box_of(const py::array& array) {
  const py::ssize_t axes = array.ndim();
  if (axes == 0 || array.size() == 0)
    throw py::value_error("the signal must have an axis and not be empty");
  return {samples_of(array),
          {array.strides(), array.strides() + axes},
          {array.shape(), array.shape() + axes},
          Shape(axes)};
}

py::tuple to_python(const Spectrum& spectrum, const Units& units, Index samples_read) {
  if (overflows(spectrum, units.factor)) throw SignalOverflow();
  auto indices = py::array_t<Index>(static_cast<py::ssize_t>(spectrum.tones.size()));
  Index* index = indices.mutable_data();
  for (const Tone& tone : spectrum.tones)
    *index++ = units.negate_modulo != 0 ? negated(tone.index, units.negate_modulo) : tone.index;
  return with_indices(indices, spectrum, units.factor, samples_read);
}

py::tuple to_python(const SpectrumND& spectrum, const Shape& shape, const Units& units,
                    Index samples_read) {
  if (overflows(spectrum, units.factor)) {
    throw py::value_error(std::string("the values overflow double precision; pass norm=") +
                          (units.negate_modulo != 0 ? "\"backward\"" : "\"forward\""));
  }
  py::array_t<Index> indices({spectrum.tones.size(), shape.size()});
  Index* const index = indices.mutable_data();
  for (std::size_t i = 0; i < spectrum.indices.size(); ++i)
    index[i] = units.negate_modulo != 0 ? negated(spectrum.indices[i], shape[i % shape.size()])
                                        : spectrum.indices[i];
  return with_indices(indices, spectrum, units.factor, samples_read);
}

}  // namespace dsft::bindings

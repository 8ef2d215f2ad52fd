// A field that Python code supplies. `reader.read(places)` returns a sample for each row, and
// `reader.boxes()` yields (origin, extents, samples in C order) until it has given them all.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "arrays.hpp"
#include "dsft/source/source.hpp"

namespace dsft::bindings {

class ReaderField final : public Field {
 public:
  /// The reader must outlive the field.
  ReaderField(const Kernels& kernels, py::handle reader, std::vector<double> taper)
      : Field(kernels, reader.attr("shape").cast<Shape>(), std::move(taper)),
        reader_(reader),
        chunks_(reader.attr("chunks").cast<Shape>()),
        is_real_(reader.attr("is_real").cast<bool>()),
        lives_elsewhere_(reader.attr("lives_elsewhere").cast<bool>()) {}

  [[nodiscard]] bool in_memory() const override { return false; }
  [[nodiscard]] bool is_real() const override { return is_real_; }
  [[nodiscard]] double rounding() const override { return rounding_; }
  [[nodiscard]] Shape chunks() const override { return chunks_; }

  [[nodiscard]] bool lives_elsewhere() const override { return lives_elsewhere_; }

  std::vector<Complex> sum_elsewhere(const Parcel& recipe) override {
    const py::gil_scoped_acquire gil;
    return reader_.attr("sum_elsewhere")(py::bytes(recipe.bytes())).cast<std::vector<Complex>>();
  }

  void stream(const Visit& visit) override {
    const py::gil_scoped_acquire gil;
    as_engine([&] {
      for (const py::handle item : reader_.attr("boxes")()) {
        const auto [origin, extents, samples] = item.cast<std::tuple<Shape, Shape, py::array>>();
        const SampleLayout layout = admit(samples, places_in(extents));
        const Box box{layout, strides_of(extents, layout.stride), extents, origin};
        const py::gil_scoped_release released;
        visit(box);
      }
    });
  }

 private:
  void fetch(const Index* places, Index count, Complex* out) override {
    const py::gil_scoped_acquire gil;
    as_engine([&] {
      const py::array samples = reader_.attr("read")(copy_of(places, {count, grid().axes()}));
      const Index start = 0;
      kernels().read(admit(samples, count), {&start, 1, count}, out);
    });
  }

  SampleLayout admit(const py::array& samples, Index count) {
    const SampleLayout layout = layout_of(samples);
    if (layout.length != count)
      throw py::value_error("a reader returned the wrong number of samples");
    rounding_ = std::max(rounding_, rounding_of(layout.scalar));
    return layout;
  }

  py::handle reader_;
  Shape chunks_;
  bool is_real_;
  bool lives_elsewhere_;
  double rounding_ = rounding_of(Scalar::kFloat64);  // until a reply shows the type
};

}  // namespace dsft::bindings

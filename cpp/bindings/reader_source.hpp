// Samples that Python code supplies: `reader.read(starts, width)` returns the windows, end to end.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "arrays.hpp"
#include "dsft/source/source.hpp"

namespace dsft::bindings {

class ReaderSource final : public Source {
 public:
  /// The reader must outlive the source.
  ReaderSource(const Kernels& kernels, py::handle reader)
      : kernels_(kernels),
        reader_(reader),
        length_(reader.attr("length").cast<Index>()),
        window_overhead_(reader.attr("window_overhead").cast<Index>()),
        is_real_(reader.attr("is_real").cast<bool>()),
        lives_elsewhere_(reader.attr("lives_elsewhere").cast<bool>()) {}

  [[nodiscard]] Index length() const override { return length_; }
  [[nodiscard]] bool in_memory() const override { return false; }
  [[nodiscard]] bool is_real() const override { return is_real_; }
  [[nodiscard]] Index window_overhead() const override { return window_overhead_; }
  [[nodiscard]] double rounding() const override { return rounding_; }

  void read(const Windows& windows, Complex* out) override { fetch(windows, kernels_.read, out); }
  void read_real(const Windows& windows, double* out) override {
    fetch(windows, kernels_.read_real, out);
  }

  [[nodiscard]] bool lives_elsewhere() const override { return lives_elsewhere_; }

  std::vector<Parcel> reduce_elsewhere(const Parcel& recipe, const PassNeeds& needs) override {
    const py::gil_scoped_acquire gil;
    const auto sums = reader_
                          .attr("reduce_elsewhere")(py::bytes(recipe.bytes()), needs.unit,
                                                    needs.stretch, needs.lead)
                          .cast<std::vector<std::string>>();
    return std::vector<Parcel>(sums.begin(), sums.end());
  }

 private:
  template <class Convert, class T>
  void fetch(const Windows& windows, Convert convert, T* out) {
    const py::gil_scoped_acquire gil;
    const py::array samples = as_engine([&] {
      return reader_.attr("read")(copy_of(windows.starts, {windows.count}), windows.width);
    });
    const SampleLayout layout = layout_of(samples);
    if (layout.length != windows.count * windows.width) {
      throw py::value_error("a reader returned the wrong number of samples");
    }
    rounding_ = std::max(rounding_, rounding_of(layout.scalar));
    const Index start = 0;
    convert(layout, {&start, 1, layout.length}, out);
  }

  const Kernels& kernels_;
  py::handle reader_;
  Index length_;
  Index window_overhead_;
  bool is_real_;
  bool lives_elsewhere_;
  double rounding_ = rounding_of(Scalar::kFloat64);  // until a reply shows the type
};

}  // namespace dsft::bindings

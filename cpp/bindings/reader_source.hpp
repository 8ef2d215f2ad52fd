// Samples that Python code supplies: `reader.read(starts, width)` returns the windows, end to end.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/stl.h>

#include "arrays.hpp"
#include "dsft/source/source.hpp"

namespace dsft::bindings {

/// Python only passes these on, and may pickle them.
using SumRequestFields = std::tuple<std::vector<Index>, double, bool>;

class ReaderSource final : public Source {
 public:
  /// The reader must outlive the source.
  ReaderSource(const Kernels& kernels, py::handle reader)
      : kernels_(kernels),
        reader_(reader),
        length_(reader.attr("length").cast<Index>()),
        window_overhead_(reader.attr("window_overhead").cast<Index>()),
        is_real_(reader.attr("is_real").cast<bool>()) {}

  [[nodiscard]] Index length() const override { return length_; }
  [[nodiscard]] bool in_memory() const override { return false; }
  [[nodiscard]] bool is_real() const override { return is_real_; }
  [[nodiscard]] Index window_overhead() const override { return window_overhead_; }
  [[nodiscard]] double rounding() const override { return rounding_; }

  void read(const Windows& windows, Complex* out) override { fetch(windows, kernels_.read, out); }
  void read_real(const Windows& windows, double* out) override {
    fetch(windows, kernels_.read_real, out);
  }

  bool sum_remotely(const SumRequest& request, Sums& sums) override {
    const py::gil_scoped_acquire gil;
    const py::object reply = reader_.attr("sum_remotely")(
        SumRequestFields(request.bins, request.scale, request.wants_sketch));
    if (reply.is_none()) return false;
    std::tie(sums.bins, sums.energy, sums.sizes, sums.sketch) =
        reply.cast<std::tuple<std::vector<Complex>, double, double, std::vector<Complex>>>();
    return true;
  }

 private:
  template <class Convert, class T>
  void fetch(const Windows& windows, Convert convert, T* out) {
    const py::gil_scoped_acquire gil;
    const py::array samples = as_engine([&] {
      return reader_.attr("read")(py::array_t<Index>(windows.count, windows.starts), windows.width);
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
  double rounding_ = rounding_of(Scalar::kFloat64);  // until a reply shows the type
};

}  // namespace dsft::bindings

// Samples in memory, of any type and stride. They are converted only in the windows read.
#pragma once

#include "dsft/source/source.hpp"

namespace dsft {

class ArraySource final : public Source {
 public:
  ArraySource(const Kernels& kernels, const SampleLayout& layout)
      : kernels_(kernels), layout_(layout) {}

  ArraySource(const Kernels& kernels, const Complex* samples, Index length)
      : ArraySource(kernels, {reinterpret_cast<const char*>(samples), length, sizeof(Complex),
                              Scalar::kFloat64, true, false}) {}

  /// Doubles: one a sample if `is_real`, and else two.
  ArraySource(const Kernels& kernels, const double* parts, Index length, bool is_real)
      : ArraySource(kernels, {reinterpret_cast<const char*>(parts), length, is_real ? 8 : 16,
                              Scalar::kFloat64, !is_real, false}) {}

  [[nodiscard]] Index length() const override { return layout_.length; }
  [[nodiscard]] bool in_memory() const override { return true; }
  [[nodiscard]] bool is_real() const override { return !layout_.is_complex; }
  [[nodiscard]] double rounding() const override { return rounding_of(layout_.scalar); }
  void read(const Windows& windows, Complex* out) override { kernels_.read(layout_, windows, out); }
  [[nodiscard]] SampleLayout layout() const override { return layout_; }
  void read_real(const Windows& windows, double* out) override {
    kernels_.read_real(layout_, windows, out);
  }

 private:
  const Kernels& kernels_;
  SampleLayout layout_;
};

}  // namespace dsft

// A smooth function as one polynomial per unit interval, so that a vector evaluates many.
#pragma once

#include <functional>
#include <vector>

#include "dsft/core/buffer.hpp"
#include "dsft/kernels/kernels.hpp"

namespace dsft {

class Piecewise {
 public:
  /// For an even `function`, column c at x in [-1, 1] gives function((pieces - 1 + x) / 2 - c),
  /// to within about `tolerance`.
  Piecewise(const std::function<double(double)>& function, int pieces, double tolerance);

  [[nodiscard]] PolynomialTable table() const { return {coefficients_.data(), terms_, stride_}; }

  /// The function itself, within half the pieces of 0.
  [[nodiscard]] double at(double x) const {
    const double from_end = 0.5 * pieces_ - x;
    const int piece = std::min(pieces_ - 1, static_cast<int>(from_end));
    const double within = 1 - 2 * (from_end - piece);
    double value = 0;
    for (Index term = 0; term < terms_; ++term)
      value = value * within + coefficients_[term * stride_ + piece];
    return value;
  }

 private:
  Buffer<double> coefficients_;
  int terms_ = 2;
  int pieces_;
  int stride_;
};

}  // namespace dsft

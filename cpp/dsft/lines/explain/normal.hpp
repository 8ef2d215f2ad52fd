// The normal equations of least squares.
#pragma once

#include <cmath>
#include <vector>

#include "dsft/kernels/kernels.hpp"

namespace dsft::lines {

inline constexpr double kLeastDamping = 1e-12;
inline constexpr double kFirstDamping = 1e-3;

/// A symmetric system with a unit diagonal, solved by Cholesky's method.
class Normal {
 public:
  void form(const Kernels& kernels, const Complex* columns, Index count, Index size) {
    form(count, [&](Index i, double* row) {
      kernels.real_products(columns + i * size, columns, i + 1, size, row);
    });
  }

  /// `write(i, row)` gives a row up to the diagonal. A parameter whose diagonal is 0 stays as it
  /// is.
  template <class Write>
  void form(Index count, const Write& write) {
    count_ = count;
    matrix_.resize(count * count);
    units_.resize(count);
    for (Index i = 0; i < count; ++i) {
      double* row = &matrix_[i * count];
      write(i, row);
      units_[i] = row[i] > 1e-280 ? 1 / std::sqrt(row[i]) : 0;
      for (Index j = 0; j < i; ++j) row[j] *= units_[i] * units_[j];
    }
  }

  void factor(double damping) {
    lower_ = matrix_;
    for (Index i = 0; i < count_; ++i) {
      double* row = &lower_[i * count_];
      double rest = 1 + damping;
      for (Index j = 0; j < i; ++j) {
        const double* other = &lower_[j * count_];
        double sums[2] = {row[j], j % 2 == 1 ? -row[j - 1] * other[j - 1] : 0};
        for (Index k = 0; k + 1 < j; k += 2) {
          sums[0] -= row[k] * other[k];
          sums[1] -= row[k + 1] * other[k + 1];
        }
        row[j] = (sums[0] + sums[1]) * other[j];
        rest -= square(row[j]);
      }
      row[i] = 1 / std::sqrt(std::max(rest, damping));  // the diagonal is kept inverted
    }
  }

  /// Turns the gradient into the step, and returns the energy that it should remove.
  double solve(std::vector<double>& x) const {
    double gain = 0;
    for (Index i = 0; i < count_; ++i) {
      x[i] *= units_[i];
      for (Index j = 0; j < i; ++j) x[i] -= lower_[i * count_ + j] * x[j];
      x[i] *= lower_[i * count_ + i];
      gain += square(x[i]);
    }
    for (Index i = count_ - 1; i >= 0; --i) {
      for (Index j = i + 1; j < count_; ++j) x[i] -= lower_[j * count_ + i] * x[j];
      x[i] *= lower_[i * count_ + i];
    }
    for (Index i = 0; i < count_; ++i) x[i] *= units_[i];
    return gain;
  }

  /// The standard error of one parameter, plus `factor` times a later one if that is given, for
  /// complex noise of unit power.
  [[nodiscard]] double error(Index parameter, std::vector<double>& scratch, Index later = -1,
                             double factor = 0) const {
    double variance = 0;
    for (Index i = parameter; i < count_; ++i) {
      double x = units_[i] * (i == parameter ? 1 : i == later ? factor : 0);
      for (Index j = parameter; j < i; ++j) x -= lower_[i * count_ + j] * scratch[j];
      variance += square(scratch[i] = x * lower_[i * count_ + i]);
    }
    return std::sqrt(variance / 2);
  }

 private:
  Index count_ = 0;
  std::vector<double> matrix_;
  std::vector<double> lower_;
  std::vector<double> units_;
};

}  // namespace dsft::lines

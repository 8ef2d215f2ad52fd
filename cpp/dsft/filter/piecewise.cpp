#include "dsft/filter/piecewise.hpp"

#include <array>
#include <cmath>

namespace dsft {
namespace {

constexpr int kNodes = 24;
constexpr int kWidestVector = 2 * kPack;
using Series = std::array<double, kNodes>;

/// The Chebyshev series that interpolates `function` on [centre - 1/2, centre + 1/2].
Series chebyshev_series(const std::function<double(double)>& function, double centre) {
  Series series{};
  for (int node = 0; node < kNodes; ++node) {
    const double x = std::cos(kPi * (node + 0.5) / kNodes);
    const double value = function(centre + x / 2) * 2 / kNodes;
    double previous = x;
    double current = 1;
    for (double& coefficient : series) {
      coefficient += value * current;
      previous = std::exchange(current, 2 * x * current - previous);
    }
  }
  series[0] /= 2;
  return series;
}

Series to_powers(const Series& series, int terms) {
  Series powers{};
  Series previous{0, 1};
  Series current{1};
  for (int degree = 0; degree < terms; ++degree) {
    Series next{};
    for (int i = 0; i < kNodes; ++i) {
      powers[i] += series[degree] * current[i];
      next[i] = (i > 0 ? 2 * current[i - 1] : 0) - previous[i];
    }
    previous = std::exchange(current, next);
  }
  return powers;
}

}  // namespace

Piecewise::Piecewise(const std::function<double(double)>& function, int pieces, double tolerance)
    : pieces_(pieces), stride_(static_cast<int>(round_up(pieces, kWidestVector))) {
  std::vector<Series> half;
  for (int piece = 0; 2 * piece < pieces; ++piece) {
    half.push_back(chebyshev_series(function, (pieces - 1) / 2.0 - piece));
    for (int degree = terms_; degree < kNodes; ++degree) {
      if (std::abs(half.back()[degree]) > tolerance) terms_ = degree + 2 - degree % 2;
    }
  }
  const Index size = Index{terms_} * stride_;
  std::fill_n(coefficients_.reserve(size), size, 0.0);
  for (int piece = 0; 2 * piece < pieces; ++piece) {
    const Series powers = to_powers(half[piece], terms_);
    for (int degree = 0; degree < terms_; ++degree) {
      double* row = &coefficients_[Index{terms_ - 1 - degree} * stride_];
      row[pieces - 1 - piece] = degree % 2 == 0 ? powers[degree] : -powers[degree];
      row[piece] = powers[degree];
    }
  }
}

}  // namespace dsft

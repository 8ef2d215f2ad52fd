// Prony's method: the few exponentials whose sum is a short sequence.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "dsft/core/spectrum.hpp"

namespace dsft::prony {

/// What a fit leaves, and the least power by which one of its columns differs from the others.
struct Misfit {
  double power = 0;
  double least_pivot = kInfinity;
};

template <int Rows>
using Column = std::array<Complex, Rows>;

constexpr Complex conj_times(Complex a, Complex b) { return times({a.real(), -a.imag()}, b); }

/// Fits the first `count` columns to the next by least squares (Gram-Schmidt), and spoils them.
template <int Rows, class Height, class Count>
[[gnu::always_inline]] inline Misfit solve(Column<Rows>* columns, Height rows, Count count,
                                           Complex* factors) {
  Misfit misfit;
  Column<Rows / 2 + 1> shares[Rows / 2];
  for (int i = 0; i < count; ++i) {
    double pivot = 0;
    for (int t = 0; t < rows; ++t) pivot += power_of(columns[i][t]);
    misfit.least_pivot = std::min(misfit.least_pivot, pivot);
    const double inverse = 1 / pivot;
    for (int j = i + 1; j <= count; ++j) {
      Complex dot;
      for (int t = 0; t < rows; ++t) dot += conj_times(columns[i][t], columns[j][t]);
      const Complex share = shares[i][j] = dot * inverse;
      for (int t = 0; t < rows; ++t) columns[j][t] -= times(share, columns[i][t]);
    }
  }
  for (int t = 0; t < rows; ++t) misfit.power += power_of(columns[count][t]);
  for (int i = count - 1; i >= 0; --i) {
    factors[i] = shares[i][count];
    for (int j = i + 1; j < count; ++j) factors[i] -= times(shares[i][j], factors[j]);
  }
  return misfit;
}

/// The roots of z^count = sum of factors[i] z^i, which lie near the unit circle.
void find_roots(const Complex* factors, int count, Complex* roots);

/// Whether `count` steady exponentials fit, to `tolerance` in power. If so, writes their ratios.
template <int Rows, class Count>
[[gnu::always_inline]] inline bool find_ratios(const Complex* sequence, Count count,
                                               double tolerance, Complex* ratios) {
  Column<Rows> columns[Rows / 2 + 1];
  const int rows = Rows - count;
  for (int i = 0; i <= count; ++i) {
    for (int t = 0; t < rows; ++t) columns[i][t] = sequence[i + t];
  }
  Complex factors[Rows / 2];
  const Misfit misfit = solve<Rows>(columns, rows, count, factors);
  // The first factor is the product of the ratios, which all have size 1.
  if (!(misfit.power <= tolerance * Rows * count && std::abs(power_of(factors[0]) - 1) < 0.01))
    return false;
  if (count == 1) {
    ratios[0] = factors[0];
  } else {
    find_roots(factors, count, ratios);
  }
  return true;
}

/// The first terms of the exponentials with these ratios.
template <int Rows, class Count>
[[gnu::always_inline]] inline Misfit find_values(const Complex* sequence, const Complex* ratios,
                                                 Count count, Complex* values) {
  Column<Rows> columns[Rows / 2 + 1];
  for (int i = 0; i < count; ++i) {
    columns[i][0] = 1;
    for (int t = 1; t < Rows; ++t) columns[i][t] = times(columns[i][t - 1], ratios[i]);
  }
  std::copy_n(sequence, Rows, columns[count].begin());
  return solve<Rows>(columns, Rows, count, values);
}

}  // namespace dsft::prony

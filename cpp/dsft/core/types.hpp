// The vocabulary of the engine.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace dsft {

using Complex = std::complex<double>;
using Single = std::complex<float>;

/// A sample's position, a bin's number or a count. Signed, so that differences are safe.
using Index = std::int64_t;

/// An angle in units of 2^-64 of a circle: it wraps for free and loses nothing.
using Turns = std::uint64_t;

__extension__ using Wide = unsigned __int128;

inline constexpr double kPi = 3.14159265358979323846;
inline constexpr Index kMaxLength = Index{1} << 48;

constexpr double square(double x) { return x * x; }

/// |z|^2. Some libraries take a root inside std::norm.
constexpr double power_of(Complex z) { return square(z.real()) + square(z.imag()); }

inline double energy_of(const Complex* values, Index count) {
  double sums[2] = {};
  for (Index i = 0; i < count; ++i) {
    sums[0] += square(values[i].real());
    sums[1] += square(values[i].imag());
  }
  return sums[0] + sums[1];
}

/// a * b, without the library's recovery of infinities, which keeps loops from being vectorised.
constexpr Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index round_up(Index a, Index multiple) { return ceil_div(a, multiple) * multiple; }

}  // namespace dsft

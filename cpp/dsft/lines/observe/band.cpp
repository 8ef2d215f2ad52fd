#include "dsft/lines/observe/band.hpp"

#include <array>

#include "dsft/lines/statistics.hpp"

namespace dsft::lines {

void Band::add(const Mode& mode, Complex* samples) const {
  Values response(size());
  const auto add_one = [&](const Mode& one) {
    respond(one, response.data(), nullptr);
    for (Index i = 0; i < size(); ++i) samples[i] += times(one.amplitude, response[i]);
  };
  add_one(mode);
  if (shows_mirror(mode)) add_one(mode.mirrored());
}

void Band::remove_background(Complex* samples) const {
  if (background.empty()) return;
  std::array<Complex, kBackgroundTerms> shares;
  for (Index i = 0, n = size(); i < n; ++i) {
    for (Index term = 0; term < kBackgroundTerms; ++term)
      shares[term] -= samples[i] * background[term * n + i];
  }
  kernels.add_weighted(background.data(), kBackgroundTerms, size(), shares.data(), samples);
  for (const Values& shape : attack) {
    const Complex share = dot(shape.data(), samples, size());
    for (Index i = 0; i < size(); ++i) samples[i] -= times(share, shape[i]);
  }
}

double Band::energy() const {
  Values own = values;
  remove_background(own.data());
  return energy_of(own);
}

std::vector<double> polynomials(Index points, Index count) {
  // Gram's polynomials have a recurrence of three terms.
  const auto n = static_cast<double>(points);
  const auto link = [&](Index degree) {
    const double k = square(static_cast<double>(degree));
    return std::sqrt(k * std::max(n * n - k, 1.0) / (4 * k - 1));
  };
  std::vector<double> shapes(points * count, 1 / std::sqrt(n));
  for (Index degree = 1; degree < count; ++degree) {
    const double before = degree > 1 ? link(degree - 1) : 0;
    const double unit = 1 / link(degree);
    double* shape = &shapes[degree * points];
    for (Index i = 0; i < points; ++i)
      shape[i] = (static_cast<double>(2 * i + 1 - points) * shape[i - points] -
                  (degree > 1 ? before * shape[i - 2 * points] : 0)) *
                 unit;
  }
  return shapes;
}

}  // namespace dsft::lines

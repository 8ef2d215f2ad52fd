#include "dsft/filter/kaiser.hpp"

#include <cmath>

namespace dsft {
namespace {

// Polynomials err by this share of the leakage.
constexpr double kFitShare = 0.02;

/// I0(2 sqrt(y)).
double bessel_series(double y) {
  double sum = 1;
  double term = 1;
  for (double k = 1; term > 1e-17 * sum; k += 1) {
    term *= y / (k * k);
    sum += term;
  }
  return sum;
}

/// sinh(sqrt(y)) / sqrt(y), for y of either sign.
double sinhc_of_root(double y) {
  const double root = std::sqrt(std::abs(y));
  if (root == 0) return 1;
  return (y > 0 ? std::sinh(root) : std::sin(root)) / root;
}

/// The squared phase, in radians, that the sidelobes have reached at a footprint's edge.
double edge_phase_squared(double taps_per_band, double beta) {
  return std::max(square(kPi * taps_per_band * kFootprint / 2) - square(beta), square(1.5 * kPi));
}

}  // namespace

KaiserShape::KaiserShape(double taps_per_band_, double beta_)
    : taps_per_band(taps_per_band_),
      beta(beta_),
      leak(beta / std::sinh(beta) / std::sqrt(edge_phase_squared(taps_per_band, beta))),
      worst_gain(gain(0.5)),
      skew_per_bucket(2 * (1 - gain(1.5) / gain(0.5))),
      shoulders((gain(0.7) + gain(1.3)) / gain(0.3)),
      gains([this](double distance) { return gain(distance); }, kFootprint, kFitShare * leak) {
  constexpr int kPoints = 64;
  double energy = 0;
  for (int i = 0; i < kPoints; ++i) {
    const double x = (i + 0.5) / kPoints;
    const double share = square(window(x)) / kPoints;
    energy += share;
    correlation += share * std::cos(kPi * taps_per_band * x);
  }
  efficiency = 1 / energy;
  correlation /= energy;
  // The sidelobes fall as 1 / distance and have half their peak power on average.
  leaked_energy = square(leak) * kFootprint / 2 * taps_per_band * efficiency;
}

double kaiser_window(double beta, double x) {
  return bessel_series(square(beta / 2) * (1 - x) * (1 + x)) * beta / std::sinh(beta);
}

double kaiser_gain(double beta, double cycles) {
  return sinhc_of_root(square(beta) - square(kPi * cycles)) * beta / std::sinh(beta);
}

Complex kaiser_gain(double beta, Complex cycles) {
  if (cycles.imag() == 0) return kaiser_gain(beta, cycles.real());
  const Complex root = std::sqrt(square(beta) - square(kPi) * cycles * cycles);
  return std::sinh(root) / root * (beta / std::sinh(beta));
}

KaiserFilter::KaiserFilter(const Kernels& kernels, const KaiserShape& shape, int band_count)
    : Filter(
          kernels,
          [&](double distance) {
            return shape.window(2 * distance / (shape.taps_per_band * band_count));
          },
          static_cast<int>(shape.taps_per_band * band_count), band_count,
          4 * kFitShare * shape.leak) {}

}  // namespace dsft

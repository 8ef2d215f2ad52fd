#include "dsft/peel/prony.hpp"

namespace dsft::prony {
namespace {

constexpr int kMostSteps = 60;

// Each step squares the error, so one that is this small in power was the last that mattered.
constexpr double kSettledStep = 1e-20;

/// Either root. The library's takes ten times as long.
Complex root_of(Complex z) {
  const double larger = std::sqrt((std::sqrt(power_of(z)) + std::abs(z.real())) / 2);
  const double smaller = z.imag() / (2 * larger);
  return z.real() >= 0 ? Complex(larger, smaller) : Complex(smaller, larger);
}

}  // namespace

void find_roots(const Complex* factors, int count, Complex* roots) {
  if (count == 2) {
    const Complex middle = factors[1] / 2.0;
    const Complex spread = root_of(times(middle, middle) + factors[0]);
    roots[0] = middle + spread;
    roots[1] = middle - spread;
    return;
  }
  // Durand and Kerner's iteration, from points that share no symmetry with the roots.
  roots[0] = {0.4, 0.9};
  for (int i = 1; i < count; ++i) roots[i] = times(roots[i - 1], roots[0]);
  double largest = kInfinity;
  for (int step = 0; step < kMostSteps && largest > kSettledStep; ++step) {
    largest = 0;
    for (int i = 0; i < count; ++i) {
      Complex value = 1;
      Complex slope = 1;
      for (int j = count - 1; j >= 0; --j) {
        value = times(value, roots[i]) - factors[j];
        if (j != i) slope = times(slope, roots[i] - roots[j]);
      }
      const Complex change = conj_times(slope, value) / power_of(slope);
      roots[i] -= change;
      largest = std::max(largest, power_of(change));
    }
  }
}

}  // namespace dsft::prony

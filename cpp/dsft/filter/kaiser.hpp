// The Kaiser-Bessel window of the default method, and what peeling needs to know of it.
#pragma once

#include "dsft/filter/filter.hpp"

namespace dsft {

/// The window at `x` in [-1, 1], with a mean of 1.
double kaiser_window(double beta, double x);

/// Its response to a tone that makes `cycles` under it; 1 at 0. A complex one decays.
double kaiser_gain(double beta, double cycles);
Complex kaiser_gain(double beta, Complex cycles);

/// A window shape, whatever the number of bands. Its main lobe fits in a footprint.
class KaiserShape {
 public:
  KaiserShape(double taps_per_band, double beta);

  [[nodiscard]] double window(double x) const { return kaiser_window(beta, x); }

  /// The response to a bin `distance` buckets away; 1 at 0.
  [[nodiscard]] double gain(double distance) const {
    return kaiser_gain(beta, taps_per_band * distance);
  }

  double taps_per_band;
  double beta;
  double leak;             // the largest gain outside a footprint
  double efficiency = 0;   // the share of the samples that count against white noise
  double leaked_energy;    // the share of a bin's energy outside its footprint
  double correlation = 0;  // of white noise in adjacent buckets
  double worst_gain;       // in the nearest bucket
  double skew_per_bucket;  // (right - left) / middle bucket, per bucket of offset
  double shoulders;        // (right + left) / middle bucket, at a typical offset
  Piecewise gains;
};

struct KaiserFilter : Filter {
  KaiserFilter(const Kernels& kernels, const KaiserShape& shape, int band_count);
};

}  // namespace dsft

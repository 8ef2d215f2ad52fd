// Least squares for modes on samples at their own times, a piece at a time.
#pragma once

#include "dsft/lines/explain/descent.hpp"
#include "dsft/lines/observe/uneven.hpp"

namespace dsft::lines {

/// Here a mode in real samples is its real part, and one that is pinned may lie anywhere.
struct Samples : UnevenSamples {
  const double* weights = nullptr;       // inverse variances; null if all are 1
  const std::int32_t* groups = nullptr;  // null if all are in group 0

  /// The samples of a cluster have a noise in common, of this variance.
  double shared = 0;
  const std::int64_t* clusters = nullptr;  // of each sample, rising; needed if `shared` is not 0
};

/// Adds the modes to values at the samples' times.
void add_modes(Context& context, const Samples& samples, const Modes& modes, double* values);

/// Fits the modes, and returns the weighted energy that they leave. `left` gets those values.
double polish(Context& context, const Samples& samples, Modes& modes, Patience patience,
              double* left);

/// The side of a square in which `add_sums` adds up the normal equations of the modes' amplitudes.
Index side_of_sums(const Modes& modes, bool is_real);
void add_sums(Context& context, const Samples& samples, const Modes& modes, double* sums);

/// From the sums of samples whose weights add up to `weight`.
void solve_amplitudes(const double* sums, double weight, bool is_real, Modes& modes);

}  // namespace dsft::lines

// Fits modes to anything that is linear in them, by damped Gauss-Newton steps.
#pragma once

#include <vector>

#include "dsft/modes/mode.hpp"

namespace dsft {

class Observations {
 public:
  Observations() = default;
  Observations(const Observations&) = default;
  Observations& operator=(const Observations&) = default;
  virtual ~Observations() = default;

  [[nodiscard]] virtual Index size() const = 0;

  /// What the mode would give at an amplitude of 1 and, unless `slope` is null, the derivative of
  /// that by its complex frequency, `frequency + i decay / (2 pi)`.
  virtual void respond(const Mode& mode, Complex* value, Complex* slope) const = 0;

  /// Whether the mode's mirror image shows too.
  [[nodiscard]] virtual bool shows_mirror(const Mode& mode) const = 0;

  /// Adds `factor` times the mode.
  void add(const Mode& mode, double factor, Complex* values) const;
};

struct FitOptions {
  int background_terms = 0;  // of a polynomial over the observations, which is fitted as well
  int most_steps = 12;
  bool with_errors = true;
};

/// `values` holds the modes on entry, and what they leave on return. Returns the energy of that.
/// Each mode gets the errors that white noise of unit power in the values would cause.
double fit_modes(const Observations& observations, std::vector<Mode>& modes,
                 std::vector<Complex>& values, const FitOptions& options = {});

double energy_of(const Complex* values, Index count);

inline double energy_of(const std::vector<Complex>& values) {
  return energy_of(values.data(), static_cast<Index>(values.size()));
}

}  // namespace dsft

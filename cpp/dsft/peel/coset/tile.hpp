// Bins that fill a lattice agree in every small subgroup. But then what is left of the signal
// repeats, up to a factor, and its one tile is a smaller field in which they are ordinary bins.
#pragma once

#include <optional>

#include "dsft/core/random.hpp"
#include "dsft/kernels/context.hpp"
#include "dsft/peel/bins.hpp"
#include "dsft/source/field.hpp"

namespace dsft {

/// A field, times `scale`, less the bins that are known.
struct Residual {
  Context& context;
  Field& field;
  const Bins& bins;
  double scale = 1;

  /// Counts the samples.
  void read(const Index* places, Index count, Complex* out) const;
};

struct Period {
  Shape extents;
  Shape first_bin;      // of the lattice
  double rounding = 0;  // relative to the residual
};

/// Nothing if no axis repeats, or if that would take more samples.
std::optional<Period> find_period(const Residual& residual, Index max_samples, Random& random);

class Tile final : public Field {
 public:
  Tile(const Residual& residual, const Period& period)
      : Field(residual.context.kernels, period.extents, {}), residual_(residual), period_(period) {}

  [[nodiscard]] bool in_memory() const override { return false; }
  [[nodiscard]] bool is_real() const override { return false; }
  [[nodiscard]] double rounding() const override { return period_.rounding; }
  void stream(const Visit& visit) override;

  /// Its bins as those of the whole field, without the twins of a real one.
  [[nodiscard]] std::vector<Tone> in_field(const SpectrumND& spectrum) const;

 private:
  void fetch(const Index* places, Index count, Complex* out) override;

  const Residual& residual_;
  const Period& period_;
};

}  // namespace dsft

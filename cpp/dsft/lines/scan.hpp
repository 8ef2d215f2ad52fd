// The power that the modes leave in every bin, in both views.
#pragma once

#include "dsft/core/buffer.hpp"
#include "dsft/kernels/context.hpp"
#include "dsft/lines/line.hpp"

namespace dsft {

/// A peak of the tapered power.
struct Summit {
  Index bin = 0;
  float power = 0;
  float prominence = 0;  // over the typical power around it
};

/// In both views the powers of a line add up to its own, and white noise has the same level.
class Scan {
 public:
  /// Covers the search and enough on both sides to tell the noise there.
  Scan(Context& context, const Residual& residual, const Search& search);

  /// Looks again, after the modes have changed.
  void update();

  [[nodiscard]] Span span() const { return span_; }
  [[nodiscard]] const float* plain() const { return plain_; }
  [[nodiscard]] const float* tapered() const { return tapered_; }

  /// Those that stand out of the noise, and the tallest of each stretch whether it does or not.
  [[nodiscard]] std::vector<Summit> summits(double least_prominence) const;

  /// The largest steady line that what is left could hold, outside some spans in rising order.
  [[nodiscard]] double limit(const std::vector<Span>& excepted = {}) const;

  /// The mean power of the noise in a span.
  [[nodiscard]] double noise_in(Span span) const;

  /// The mean plain power in a span, less any lines in it.
  [[nodiscard]] double plain_level(Span span) const;

 private:
  Context& context_;
  const Residual& residual_;
  const Search& search_;
  Span span_;
  float* plain_;
  float* tapered_;
};

}  // namespace dsft

// The complex samples of a narrow band: anything that is linear in modes.
#pragma once

#include "dsft/kernels/kernels.hpp"
#include "dsft/lines/mode.hpp"

namespace dsft::lines {

using Values = std::vector<Complex>;

/// A quadratic stands for all that lies outside a band.
inline constexpr Index kBackgroundTerms = 3;

/// Of a wide band, no more bins than these are used.
inline constexpr Index kValuesToSeek = 64;
inline constexpr Index kValuesToPolish = 512;

/// Where a band is wanted.
struct Cut {
  Span bins;
  Span core;              // of what is to be fitted
  double height = 0;      // the power in the tallest bin of the modes there
  Index most_values = 0;  // of a wide band only every few bins are used
};

class Band {
 public:
  explicit Band(const Kernels& kernels_) : kernels(kernels_) {}
  Band(const Band&) = default;
  Band& operator=(const Band&) = delete;
  virtual ~Band() = default;

  const Kernels& kernels;

  /// What the known modes leave.
  Values values;

  /// Orthonormal shapes in which everything outside the band shows, one after another. A fit
  /// ignores them.
  std::vector<double> background;

  /// More of them, for whatever happens at a late onset.
  std::vector<Values> attack;

  /// The values are this many short records.
  Index rows = 1;

  /// 2 if the values are real, so that all their noise works on one part of a mode.
  double noise_factor = 1;

  [[nodiscard]] Index size() const { return static_cast<Index>(values.size()); }
  [[nodiscard]] Index bins() const { return size() / rows; }
  [[nodiscard]] Index background_terms() const {
    return kBackgroundTerms + static_cast<Index>(attack.size());
  }

  /// What the mode would give at an amplitude of 1 and, unless `slope` is null, the derivative of
  /// that by its complex frequency, `frequency + i decay / (2 pi)`.
  virtual void respond(const Mode& mode, Complex* value, Complex* slope) const = 0;

  [[nodiscard]] virtual bool shows_mirror(const Mode& mode) const = 0;

  /// Whether the band sees enough of the mode to measure it.
  [[nodiscard]] virtual bool holds(const Mode& mode) const = 0;

  /// Values as bins, [row][bin], with the same energy.
  [[nodiscard]] virtual Values spectrum(const Values& samples) const { return samples; }

  /// The mode's place among those bins, and as the imaginary part its half width.
  [[nodiscard]] virtual Complex pole_of(const Mode& mode) const = 0;

  /// The modes, with no amplitude yet, that have these poles. One that cannot be named is left out.
  [[nodiscard]] virtual Modes modes_at(const Values& poles) const = 0;

  /// Adds the mode and its mirror image.
  void add(const Mode& mode, Complex* samples) const;

  void remove_background(Complex* samples) const;

  /// Of the values, without their background.
  [[nodiscard]] double energy() const;
};

/// The first orthonormal polynomials on so many even steps, one after another.
std::vector<double> polynomials(Index points, Index count);

}  // namespace dsft::lines

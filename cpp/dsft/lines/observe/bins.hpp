// Bins of a record's DFT, and what a mode puts into them, in closed form.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/lines/observe/band.hpp"

namespace dsft::lines {

/// `values` is X[k] / N, in a unit that keeps their powers within single precision.
struct Bins {
  Complex* values = nullptr;
  Span stored;  // a whole spectrum repeats outside it, and a real one is mirrored
  Index length = 0;
  bool is_real = false;

  [[nodiscard]] bool is_whole() const {
    return stored.first == 0 && stored.size() >= (is_real ? length / 2 + 1 : length);
  }

  /// The part of a span that is known, and is no mirror image.
  [[nodiscard]] Span usable(Span span) const {
    if (!is_whole()) span = span.within(stored);
    return is_real ? span.within({0, length / 2}) : span;
  }

  /// The bins where they lie, or else in `copy`. Those that are not known are 0.
  const Complex* view(Span span, Values& copy) const;

  [[nodiscard]] Values read(Span span) const;

  void subtract(Context& context, const Modes& modes) const;
};

/// Neighbouring bins, or every few of them if they are very many.
class Tile final : public Band {
 public:
  /// With no values yet.
  Tile(const Kernels& kernels_, const Bins& bins, Span span, Index step = 1);

  /// It ends in the valley before anything that stands higher than its core.
  static std::unique_ptr<Tile> around(const Kernels& kernels, const Bins& bins, const Cut& cut,
                                      const Modes& pending);

  /// From now on all modes begin at this sample. Fits ignore how they do that, at so many
  /// moments up to it.
  void start_at(Index sample, Index moments = 0);

  [[nodiscard]] Index onset() const { return onset_; }
  [[nodiscard]] Index step() const { return step_; }

  [[nodiscard]] Values spectrum(const Values& samples) const override;
  void respond(const Mode& mode, Complex* value, Complex* slope) const override;
  [[nodiscard]] bool shows_mirror(const Mode& mode) const override;
  [[nodiscard]] bool holds(const Mode& mode) const override;
  [[nodiscard]] Complex pole_of(const Mode& mode) const override;
  [[nodiscard]] Modes modes_at(const Values& poles) const override;

 private:
  [[nodiscard]] Index from_first(Index bin) const;
  void delay(const Mode& mode, Complex* value, Complex* slope) const;

  Index length_;
  bool is_real_;
  Span span_;
  Index step_;
  std::vector<double> tangents_;  // of pi (k - first) / N
  Index onset_ = 0;
  Values impulse_;  // the bins of one at the onset
};

}  // namespace dsft::lines

// Bins of a record's DFT, with modes taken out of them.
#pragma once

#include <algorithm>
#include <vector>

#include "dsft/modes/mode.hpp"

namespace dsft {

/// The bins from `first` to `last`.
struct Span {
  Index first = 0;
  Index last = -1;

  [[nodiscard]] Index size() const { return std::max<Index>(0, last - first + 1); }
  [[nodiscard]] bool holds(Index bin) const { return first <= bin && bin <= last; }
  [[nodiscard]] Span widened(Index bins) const { return {first - bins, last + bins}; }
  [[nodiscard]] Span within(Span other) const {
    return {std::max(first, other.first), std::min(last, other.last)};
  }
  [[nodiscard]] Span joined(Span other) const {
    return {std::min(first, other.first), std::max(last, other.last)};
  }
  static Span around(Index bin, Index reach) { return {bin - reach, bin + reach}; }
};

/// `scale * values` is X[k] / N, in a unit that makes the signal's largest bin about 1.
struct Bins {
  const Complex* values = nullptr;
  Span stored;  // a whole spectrum repeats outside it, and a real one is mirrored
  Index length = 0;
  bool is_real = false;
  double scale = 1;

  [[nodiscard]] bool is_whole() const {
    return stored.first == 0 && stored.size() >= (is_real ? length / 2 + 1 : length);
  }
};

class Residual {
 public:
  explicit Residual(const Bins& bins);

  [[nodiscard]] Index length() const { return bins_.length; }
  [[nodiscard]] bool is_real() const { return bins_.is_real; }
  [[nodiscard]] const std::vector<Mode>& modes() const { return modes_; }

  /// The part of a span that is known, with a neighbour on each side, and that repeats no bin.
  [[nodiscard]] Span usable(Span span) const;

  /// How many of these further bins above Nyquist can be read.
  [[nodiscard]] Index spare_above(Index bins) const {
    return std::min(bins, bins_.is_whole() ? length() / 4 : bins_.stored.last - 1 - length() / 2);
  }

  /// What a mode of amplitude 1 puts into a span and, unless `slope` is null, the derivative of
  /// that by its complex frequency.
  void respond(const Mode& mode, Span span, Complex* value, Complex* slope) const;

  /// What the modes leave of these bins.
  void read(Span span, Complex* out) const;

  void add(const Mode& mode);

  /// Gives the modes in this span, up to a half width, back to the bins, and returns them in rising
  /// order.
  std::vector<Mode> take(Span span, double widest = HUGE_VAL);

 private:
  /// A mode or a mirror image. Far away it puts `weight / (N u)` into bin k, where
  /// 1 + u = (1 + turn) exp(-2 pi i (k - origin) / N).
  struct Term {
    Frequency frequency;
    double decay = 0;
    Complex amplitude;
    Complex weight;
    Complex turn;
  };

  void copy(Span span, Complex* out) const;
  void subtract(Span tile, Complex* out) const;

  Bins bins_;
  Index origin_;
  std::vector<double> step_real_;  // exp(-2 pi i k / N) - 1, over a tile
  std::vector<double> step_imag_;
  std::vector<Mode> modes_;
  std::vector<Term> terms_;  // one a mode, or two if the signal is real
};

}  // namespace dsft

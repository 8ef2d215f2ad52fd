// A complex exponential that may decay: what a steady or ringing line is made of.
#pragma once

#include <cmath>

#include "dsft/core/modular.hpp"

namespace dsft {

/// A frequency in cycles a record. A double alone would lose the fraction at large N.
struct Frequency {
  Index bin = 0;
  double offset = 0;

  [[nodiscard]] double value() const { return static_cast<double>(bin) + offset; }
  [[nodiscard]] Frequency operator-() const { return {-bin, -offset}; }

  /// Leaves the offset within half a bin.
  [[nodiscard]] Frequency operator+(double bins) const {
    const double whole = nearest(offset + bins);
    return {bin + static_cast<Index>(whole), offset + bins - whole};
  }
  double operator-(const Frequency& other) const {
    return static_cast<double>(bin - other.bin) + (offset - other.offset);
  }
  bool operator<(const Frequency& other) const { return *this - other < 0; }

  static Frequency nyquist(Index length) { return {length / 2, length % 2 == 0 ? 0 : 0.5}; }
};

/// Standard errors.
struct Errors {
  double frequency = 0;
  double amplitude = 0;
  double phase = 0;
  double decay = 0;

  [[nodiscard]] Errors operator*(double factor) const {
    return {frequency * factor, amplitude * factor, phase * factor, decay * factor};
  }
};

/// The mean of exp(-2 decay u) for u from 0 to 1.
inline double mean_power_of_decay(double decay) {
  return decay == 0 ? 1 : -std::expm1(-2 * decay) / (2 * decay);
}

/// amplitude * exp((2 pi i frequency - decay) t / N). In a real signal its mirror image is implied.
struct Mode {
  Frequency frequency;
  double decay = 0;
  Complex amplitude;
  Errors errors;
  int order = 0;  // if not 0, its frequency stays this multiple of one that it shares with others
  bool may_decay = false;
  bool is_pinned = false;  // to 0 or Nyquist, where a real signal's mode is its own mirror image
  bool is_new = true;      // not yet accepted
  bool is_drift = false;   // too slow to be a line: part of the offset

  [[nodiscard]] double power() const { return power_of(amplitude) * mean_power_of_decay(decay); }

  /// At half power, in bins, beyond that of a steady tone.
  [[nodiscard]] double half_width() const { return std::abs(decay) / (2 * kPi); }

  [[nodiscard]] Mode mirrored() const {
    Mode image = *this;
    image.frequency = -frequency;
    image.amplitude = std::conj(amplitude);
    return image;
  }
};

}  // namespace dsft

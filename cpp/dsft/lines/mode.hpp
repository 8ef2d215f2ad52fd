// A complex exponential that may decay: what a steady or ringing line is made of.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>
#include <vector>

#include "dsft/core/modular.hpp"

namespace dsft::lines {

/// The bins or cells from `first` to `last`.
struct Span {
  Index first = 0;
  Index last = -1;

  [[nodiscard]] Index size() const { return std::max<Index>(0, last - first + 1); }
  [[nodiscard]] Index middle() const { return (first + last) / 2; }
  [[nodiscard]] bool holds(Index k) const { return first <= k && k <= last; }
  [[nodiscard]] bool holds(Span other) const { return holds(other.first) && holds(other.last); }
  [[nodiscard]] bool meets(Span other) const { return within(other).size() > 0; }
  [[nodiscard]] Span widened(Index by) const { return {first - by, last + by}; }
  [[nodiscard]] Span within(Span other) const {
    return {std::max(first, other.first), std::min(last, other.last)};
  }
  [[nodiscard]] Span joined(Span other) const {
    return {std::min(first, other.first), std::max(last, other.last)};
  }
  /// The same stretch in units of which `factor` make one of these.
  [[nodiscard]] Span times(double factor) const {
    return {static_cast<Index>(std::ceil((static_cast<double>(first) - 0.5) * factor)),
            static_cast<Index>(std::ceil((static_cast<double>(last) + 0.5) * factor)) - 1};
  }
  static Span around(Index k, Index reach) { return {k - reach, k + reach}; }
};

/// A frequency in bins: cycles a record. A double alone would lose the fraction at large N.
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

  /// Its alias from -N/2 up to N/2.
  [[nodiscard]] Frequency wrapped(Index length) const {
    const Frequency alias{mod(bin, length), offset};
    return alias < nyquist(length) ? alias : Frequency{alias.bin - length, offset};
  }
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

/// amplitude * exp((2 pi i frequency - decay) t / N), where t counts from its onset. In a real
/// signal its mirror image is implied.
struct Mode {
  Frequency frequency;
  double decay = 0;
  double onset = 0;  // as a share of the record; 0 in any that is subtracted
  Complex amplitude;
  Errors errors;
  int order = 0;   // if not 0, its frequency stays this multiple of one that it shares with others
  int family = 0;  // which names those others
  int group = -1;  // if given, only that group of samples shows it
  bool may_decay = false;
  bool is_pinned = false;   // to 0 or Nyquist, where a real signal's mode is its own mirror image
  bool is_new = false;      // not yet believed
  bool is_settled = false;  // its last fit did not move it

  static Mode offset(Complex amplitude) {
    Mode mode;
    mode.amplitude = amplitude;
    mode.is_pinned = true;
    return mode;
  }

  [[nodiscard]] bool is_offset() const { return is_pinned && frequency.bin == 0; }
  [[nodiscard]] double mean_power() const {
    return (1 - onset) * mean_power_of_decay(decay * (1 - onset));
  }
  [[nodiscard]] double power() const { return power_of(amplitude) * mean_power(); }

  /// What it has together with another from the first sample, beyond the sum of their powers.
  [[nodiscard]] double interference(const Mode& other) const {
    const Complex rate(-decay - other.decay, 2 * kPi * (frequency - other.frequency));
    return 2 * (amplitude * std::conj(other.amplitude) * (std::exp(rate) - 1.0) / (rate - 1e-12))
                   .real();
  }

  /// At half power, in bins, beyond that of a steady tone.
  [[nodiscard]] double half_width() const { return std::abs(decay) / (2 * kPi); }

  /// What it has become after so many samples of a record, if it was 1.
  [[nodiscard]] Complex after(Index samples, Index length) const {
    const auto n = static_cast<double>(length);
    const double share = static_cast<double>(samples) / n;
    const double circles =
        static_cast<double>(mul_mod(mod(frequency.bin, length), samples, length)) / n;
    return std::polar(std::exp(-decay * share), 2 * kPi * (circles + frequency.offset * share));
  }

  [[nodiscard]] Mode mirrored() const {
    Mode image = *this;
    image.frequency = -frequency;
    image.amplitude = std::conj(amplitude);
    return image;
  }

  [[nodiscard]] Mode negated() const {
    Mode negative = *this;
    negative.amplitude = -amplitude;
    return negative;
  }
};

using Modes = std::vector<Mode>;

}  // namespace dsft::lines

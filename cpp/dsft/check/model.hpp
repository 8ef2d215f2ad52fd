// What a search believes of a signal.
#pragma once

#include <vector>

#include "dsft/core/spectrum.hpp"
#include "dsft/source/signal.hpp"

namespace dsft {

/// Standard errors that bound the size of a bin that is known but not returned.
inline constexpr double kErrorBound = 4;

/// In units of `scale` times the source's.
struct Model {
  std::vector<Tone> tones;
  bool one_sided = false;      // each tone stands for its twin as well
  double residual_energy = 0;  // that the tones leave, over all N bins
  double scale = 1;
  double largest_gap = 1;  // between windows, as a share of the signal
  Index windows = 0;       // that the figures come from

  [[nodiscard]] double copies_of(const Tone& tone, const Signal& signal) const {
    return one_sided && signal.stands_for_twin(tone.index) ? 2 : 1;
  }

  /// The mean power that it may leave of a sample, with its own errors.
  [[nodiscard]] double allowed_energy(const Signal& signal) const {
    const double rounding = signal.rounding();
    double energy = residual_energy;
    for (const Tone& tone : tones)
      energy +=
          copies_of(tone, signal) * (square(rounding) * power_of(tone.value) + square(tone.error));
    return energy;
  }
};

}  // namespace dsft

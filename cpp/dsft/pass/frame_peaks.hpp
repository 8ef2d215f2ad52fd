// The peaks in each frame of a spectrogram, and their measures.
#pragma once

#include "dsft/pass/ridges.hpp"

namespace dsft {

/// Half the window's main lobe.
inline constexpr Index kLobe = 4;

/// Gaussian standard deviations above the noise: to go on with a line, and to begin one.
inline constexpr double kFaint = 3.1;
inline constexpr double kSolid = 5.6;

class FramePeaks {
 public:
  explicit FramePeaks(const Spectrogram& picture);

  [[nodiscard]] const std::vector<double>& floors() const { return floors_; }
  [[nodiscard]] const double* row(Index frame) const {
    return picture_.power + frame * picture_.channels;
  }

  /// The power from which a line may begin there.
  [[nodiscard]] double solid(Index frame, Index channel) const {
    return solid_ * floor(frame)[channel];
  }

  /// The channels between these that stand above their neighbours and the noise.
  [[nodiscard]] std::vector<Index> between(Index frame, double low, double high,
                                           bool is_solid) const;

  [[nodiscard]] RidgePoint measure(Index frame, Index peak) const;

 private:
  [[nodiscard]] const double* floor(Index frame) const {
    return &floors_[frame / kFramesInCell * picture_.channels];
  }

  [[nodiscard]] Index last_channel(Index frame, Index peak, Index way) const;

  const Spectrogram& picture_;
  double faint_;
  double solid_;
  std::vector<double> floors_;
  std::vector<double> leaks_;        // [frame]
  std::vector<double> correlation_;  // of the noise in two channels, by their distance
};

/// Reorders them.
double median_of(std::vector<double>& values);

}  // namespace dsft

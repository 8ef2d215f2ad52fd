// Lines in a spectrogram, followed from frame to frame. Frequencies are in channels.
#pragma once

#include <vector>

#include "dsft/core/types.hpp"

namespace dsft {

struct Spectrogram {
  const double* power = nullptr;  // [frame][channel]
  Index frames = 0;
  Index channels = 0;
  double blocks = 1;  // independent ones in a frame
  double beta = 0;    // of their Kaiser window
  double low = 0;     // no line lies outside these channels
  double high = 0;
  Index zero = 0;  // the channel of the constant part, which is no line
};

/// A line's centre and its power, which hold however it moves within the frame.
struct RidgePoint {
  Index frame = 0;
  double frequency = 0;
  double power = 0;  // summed over its channels
  double frequency_error = 0;
  double power_error = 0;
  Index low = 0;
  Index high = 0;
};

using Ridge = std::vector<RidgePoint>;

/// The line that is first seen within `tolerance` of a channel is meant. It keeps to its lane.
struct RidgeStart {
  double channel = 0;
  double tolerance = 0;
  double low = 0;
  double high = 0;
};

/// The floor is known for cells of so many frames.
inline constexpr Index kFramesInCell = 16;

struct Ridges {
  std::vector<Ridge> lines;
  std::vector<double> floor;  // [cell][channel]
};

/// A line for each start, which may be empty; with no starts, the `count` strongest.
Ridges find_ridges(const Spectrogram& picture, Index count, const std::vector<RidgeStart>& starts);

}  // namespace dsft

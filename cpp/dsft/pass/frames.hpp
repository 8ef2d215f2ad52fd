// Power against time and frequency, from a survey's blocks or from a pass over all samples.
#pragma once

#include <vector>

#include "dsft/kernels/context.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

struct FrameRequest {
  Index block = 0;  // even; a power of two for a pass
  double beta = 0;

  /// Row r is the tallest channel from edges[r] up to the next edge. They rise.
  std::vector<Index> edges;

  /// Rows give a line's true height between channels, and a burst's in place of its mean. A real
  /// signal's give a cosine's, and not that of its half.
  bool shows_peaks = false;

  /// For frames of one block, and rows of one channel.
  bool shows_phases = false;

  Index frames = 0;
  std::vector<Index> starts;  // [frame][block]; none for a pass
  double origin = 0;          // in a pass, frame f has the blocks centred from origin + f * step on
  double step = 0;
};

struct Frames {
  std::vector<double> power;      // [frame][row]: 1 for a complex tone of amplitude 1
  std::vector<double> level;      // [frame]: the mean square, within the rows' channels
  std::vector<Single> phasors{};  // [frame][row], if asked for; their sizes mean nothing
};

/// Throws NonFiniteSample and SignalOverflow.
Frames find_frames(Context& context, Source& source, const FrameRequest& request);

}  // namespace dsft

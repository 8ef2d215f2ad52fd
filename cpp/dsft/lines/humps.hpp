// Power that stands above the noise on both sides, at any width.
#pragma once

#include <functional>

#include "dsft/modes/residual.hpp"

namespace dsft {

struct Hump {
  Span span;
  Index centre = 0;
  double power = 0;  // above the floor
  double floor = 0;  // a bin
  double prominence = 0;
  double height = 0;  // a bin, in its middle
  double beside = 0;  // a bin, right next to it
};

struct Landscape {
  const float* power = nullptr;
  Span span;
  double freedom = 1;           // of one bin
  double correlation = 1;       // bins for each independent value
  double surprise = 0;          // that a hump must cause
  bool starts_at_zero = false;  // and so has no bins below, and the offset in its first two
  Index most = 0;               // at each width, only so many of the strongest are sought

  /// The mean fourth power of a span's envelope over its squared mean square. It may be empty.
  std::function<double(Span)> kurtosis;
};

/// In rising order. Each hump counts once, at the width that holds its power.
std::vector<Hump> find_humps(const Landscape& landscape);

/// Where a hump's power lies, in bins from its centre.
struct Spread {
  double centroid = 0;
  double median = 0;
  double width = 0;  // half the range of the middle 68%
};

Spread spread_of(const float* power, Index first, const Hump& hump);

}  // namespace dsft

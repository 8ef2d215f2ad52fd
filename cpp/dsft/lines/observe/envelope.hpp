// A line's power against time.
#pragma once

#include <vector>

namespace dsft::lines {

/// Over the record.
struct RingDown {
  double decay = 0;
  double error = 0;
  double onset = 0;
};

struct Wander {
  double mean = 0;
  double error = 0;
  double width = 0;  // the most it can be, if it cannot be told from noise
};

struct Envelope {
  std::vector<double> powers;     // at even steps; only the largest, if no more is known
  double noise = 0;               // in each
  double looks = 1;               // of that
  double doubt = 0;               // of the mean power, as a share, if the record was only sampled
  std::vector<double> centres{};  // of those powers, in cells from the first, if blocks show them

  [[nodiscard]] double peak() const;

  /// Of the line's own power, over its mean squared; infinite if noise hides that.
  [[nodiscard]] double variance() const;

  /// From the centres, in a place of so many cells.
  [[nodiscard]] Wander wander(double cells) const;

  /// All 0 unless it rings down from its onset.
  [[nodiscard]] RingDown ring_down() const;
};

}  // namespace dsft::lines

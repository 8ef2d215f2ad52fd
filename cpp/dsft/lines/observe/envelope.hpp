// A line's power against time.
#pragma once

#include <vector>

namespace dsft::lines {

struct Envelope {
  std::vector<double> powers;  // at even steps; only the largest, if no more is known
  double noise = 0;            // in each
  double looks = 1;            // of that
  double doubt = 0;            // of the mean power, as a share, if the record was only sampled

  [[nodiscard]] double peak() const;

  /// Of the line's own power, over its mean squared; infinite if noise hides that.
  [[nodiscard]] double variance() const;

  /// Over the record, if it rings down from its onset; else 0.
  [[nodiscard]] double decay() const;
};

}  // namespace dsft::lines

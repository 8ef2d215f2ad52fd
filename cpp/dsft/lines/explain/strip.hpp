// The bins around a line, of which the three accounts are given.
//
// An account's score is minus the log-likelihood of these bins, plus a price for each unknown. The
// lowest is the shortest description, and wins.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/lines/observe/band.hpp"

namespace dsft::lines {

/// The score of so many values that are only noise of this power.
inline double score_of_noise(double count, double power) {
  return count * (std::log(kPi * power) + 1);
}

/// The most values, up to these, that are a short multiple of a power of two: few plans serve all.
Index smooth_count(Index most);

struct Strip {
  Span span;
  Values bins;  // without the straight line in which all else shows

  /// The line at as many even times, turning against the centre, with the same energy. The first
  /// mixes both ends of the record, and says nothing.
  Values samples;

  double noise = 0;  // the power in a bin or a sample

  /// `floor` is the power in a bin beside it. The bins of other lines are left out.
  Strip(Context& context, Span span_, Values bins_, double floor,
        const std::vector<Span>& others = {});

  [[nodiscard]] Index size() const { return span.size(); }
  [[nodiscard]] Index centre() const { return span.first + size() / 2; }

 private:
  void remove_jump();
};

}  // namespace dsft::lines

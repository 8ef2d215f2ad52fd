// From a line's folded frequency along a comb to its true one.
#pragma once

#include <array>

#include "dsft/survey/survey.hpp"

namespace dsft {

/// How many channels away a window's response differs most with a line's frequency.
inline Index side_step(const Survey& survey) { return survey.dft().lobe() > 4 ? 2 : 1; }

/// A line's complex size at each rung: a side step below the channel, in it, and a side step above.
using RungSizes = std::vector<std::array<Complex, 3>>;

struct Unfolded {
  Frequency frequency;
  double coherence = 0;  // 1 if the rungs agree on it
};

/// `turn` is in circles a step. The few best folds are kept from rung to rung.
Unfolded unfold(const Survey& survey, Index channel, double turn, const RungSizes& sizes);

}  // namespace dsft

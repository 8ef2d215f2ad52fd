// The account of a strip as poles that noise, or several strikes, drive. Only the powers of the
// bins count then, and the likelihood is Whittle's.
#pragma once

#include "dsft/lines/explain/strip.hpp"
#include "dsft/lines/line.hpp"

namespace dsft::lines {

/// In bins.
struct Resonance {
  double centre = 0;
  double half_width = 0;
  double power = 0;
  double centre_error = 0;
  double half_width_error = 0;
};

/// The poles between two valleys.
struct Hill {
  Span bins;
  Resonance leader;   // the strongest
  double power = 0;   // of all
  double excess = 0;  // of the bins over the noise, with its tails beyond the strip
};

struct Resonances {
  double score = HUGE_VAL;
  std::vector<Hill> hills;
};

/// They are sought most finely around `line`. None if they could not beat the score of `rival`.
/// Bins that are 0 belong to other lines.
Resonances fit_resonances(const Kernels& kernels, const Strip& strip, const Line& line,
                          double rival);

}  // namespace dsft::lines

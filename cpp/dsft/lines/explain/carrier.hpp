// The account of a strip as one oscillator, with a smooth size and a smooth phase.
#pragma once

#include "dsft/lines/course.hpp"
#include "dsft/lines/explain/strip.hpp"

namespace dsft::lines {

struct Carrier {
  double score = HUGE_VAL;
  Frequency frequency;  // the mean slope of its phase, while it is on
  double frequency_error = 0;
  double width = 0;        // the rms of that slope
  double phase_noise = 0;  // the error of its phase, times its size
  Course course;
};

/// `leader` may be a stronger carrier whose wander this one shares, in proportion to its frequency.
/// If it `needs_ridge`, there is none unless short blocks show it.
Carrier fit_carrier(Context& context, const Strip& strip, double frequency, const Carrier* leader,
                    bool needs_ridge = false);

}  // namespace dsft::lines

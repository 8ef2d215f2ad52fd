// What a line's course in time says of it, where the scores of the accounts cannot.
#pragma once

#include "dsft/lines/course.hpp"
#include "dsft/lines/explain/strip.hpp"

namespace dsft::lines {

/// The power of a course at its height, and its mean.
std::pair<double, double> peak_and_mean(const Course& course);

/// When a line first has half its greatest size, if it was quiet before and then dies away; else 0.
double onset_of(const Course& course);

/// Whether it rises in leaps and sinks slowly, more than once.
bool is_struck_again(const Course& course);

bool is_on_throughout(const Course& course);

/// Whether it has the same phase whenever it is on, as no resonance has.
bool is_coherent(const Strip& strip, const Frequency& frequency);

/// The variance of its own power, over its mean squared: 1 if noise drives it.
double beats_in(const Strip& strip);

}  // namespace dsft::lines

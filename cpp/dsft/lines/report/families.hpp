// Which lines are harmonics of another.
#pragma once

#include "dsft/lines/line.hpp"

namespace dsft::lines {

/// Sets `harmonic` and `fundamental` where chance cannot explain the match. The lines come
/// strongest first.
void find_families(std::vector<Line>& lines, Index length, bool is_real);

}  // namespace dsft::lines

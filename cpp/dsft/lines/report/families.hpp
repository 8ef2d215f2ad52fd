// Which lines are harmonics of another.
#pragma once

#include "dsft/lines/line.hpp"

namespace dsft::lines {

/// Sets `harmonic` and `fundamental` where chance cannot explain the match. The lines come
/// strongest first.
void find_families(std::vector<Line>& lines, Index length, bool is_real);

/// A family whose harmonics fall as 1 / order is a wave with edges. Those are known only to a
/// sample, however clean it is, and its errors are raised to that.
void allow_for_edges(Lines& lines, Index length);

}  // namespace dsft::lines

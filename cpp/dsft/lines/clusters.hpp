// When modes side by side are lines of their own. Modes a bin apart can spell any envelope, so a
// run of them is believed only if it is short and leaves far less than its weakest member.
#pragma once

#include <vector>

#include "dsft/modes/mode.hpp"

namespace dsft {

/// An envelope that repeats, even twice, has its lines further apart than this.
inline constexpr double kClusterGap = 2.2;
inline constexpr std::size_t kLargestCluster = 4;

/// Of modes in rising order: how many times the noise around it mode i must hold, for being in a
/// cluster. 0 for a mode on its own, and infinity for one that cannot be believed.
double needed_contrast(const std::vector<Mode>& modes, std::size_t i);

/// Whether a mode has too few cycles to be told from a drift of the offset.
bool is_slow(const Mode& mode);

void sort_by_frequency(std::vector<Mode>& modes);

}  // namespace dsft

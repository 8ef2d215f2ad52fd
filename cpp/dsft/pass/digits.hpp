// Powers without the digits that mean nothing, so that less of a spectrogram travels.
#pragma once

#include <cstdint>

#include "dsft/core/types.hpp"

namespace dsft {

/// The high half of a double, which has all its range and six digits.
std::uint32_t halved(double power);
double doubled(std::uint32_t half);

/// Rounds the mean powers of so many blocks, in adjacent channels, to an eighth of their scatter.
/// No peak comes or goes.
void round_to_noise(double* powers, Index count, Index blocks);

}  // namespace dsft

// The default method: phase decoding on all bands at once, round after round, subtracting what
// is found. It adapts to noise and to collisions, and costs O(s) samples on an exact signal.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/peel/goal.hpp"
#include "dsft/source/field.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

Spectrum peel(Context& context, Source& source, const Request& request, const PeelGoal& goal,
              std::uint64_t seed);

/// It also stops with Stop::kRivalIsCheaper where it would have to read about every sample.
SpectrumND peel(Context& context, Field& field, const Request& request, const PeelGoal& goal,
                std::uint64_t seed);

}  // namespace dsft

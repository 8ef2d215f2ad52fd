// Chosen bins of a field's DFT and its energy, exactly, in one pass and in bounded memory.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/source/field.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

/// In nanoseconds a sample, on the scale of peel/costs.hpp.
double exact_bins_cost(const Field& field, Index bins);

/// Counts the samples. It does not check that they are finite, and makes no sketch.
Sums exact_bins(Context& context, Field& field, const SumRequest& request);

/// A worker's share in that: a box's part of each bin, and then of the energy and of the sizes.
std::vector<Complex> sum_box(Context& context, Parcel recipe, const Box& box);

}  // namespace dsft

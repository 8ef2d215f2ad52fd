// Chosen bins of the DFT and the signal's energy, exactly, in one pass.
#pragma once

#include "dsft/pass/stream.hpp"

namespace dsft {

/// The error of a bin, relative to the root of all bins' energy.
double exact_bins_error(Index bins);

/// In nanoseconds a sample, on the scale of peel/costs.hpp.
double exact_bins_cost(const Source& source, Index bins);

/// Counts the samples. It does not check that they are finite.
Sums exact_bins(Context& context, Source& source, const SumRequest& request);

/// The part that a piece, which begins at `origin`, has in those of a signal of this length.
Sums exact_bins_of_piece(Context& context, Source& piece, Index origin, Index length,
                         const SumRequest& request);

std::unique_ptr<Reducer> direct_sums_from(Context& context, Parcel& recipe);

}  // namespace dsft

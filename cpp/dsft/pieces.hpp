// A worker's share in a pass over a signal that lives in pieces. See Source::reduce_elsewhere.
#pragma once

#include "dsft/pass/stream.hpp"

namespace dsft {

/// Reduces the samples from `first` on. The piece holds those, and the lead before them.
Parcel reduce_piece(Context& context, Parcel recipe, Source& piece, Index first);

/// Joins the sums of pieces that follow each other.
Parcel join_pieces(Context& context, Parcel recipe, std::vector<Parcel> sums);

}  // namespace dsft

// A worker's share in a pass over a signal that lives in pieces. See Source::reduce_elsewhere.
#pragma once

#include "dsft/pass/stream.hpp"

namespace dsft {

struct PieceResult {
  Parcel head;
  Parcel tail;  // empty, or the sums that only later pieces can add to
  Parcel finished;
};

/// Reduces the samples from `first` on. The piece holds those, and the overlap before them.
PieceResult reduce_piece(Context& context, Parcel recipe, Source& piece, Index first);

/// Joins the sums of pieces, which follow each other if the pass needs order.
PieceResult join_pieces(Context& context, Parcel recipe, std::vector<Parcel> sums, bool is_last);

}  // namespace dsft

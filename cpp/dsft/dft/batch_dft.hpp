// Many DFTs of one length at once: the columns of a matrix, whose number is a multiple of kPack.
#pragma once

#include "dsft/kernels/context.hpp"

namespace dsft {

/// Transforms each column of data[matrices][prime][columns] in place.
template <class T>
void transform_columns(Context& context, T* data, Index prime, Index columns, Index matrices = 1);

/// A smooth length's table. It lasts until the next call to this header.
FftTable smooth_table(Context& context, Index length);

/// Transforms each column in place, at a third of a prime length's cost. Input j is in row
/// `table.rows[j]`, and the output is in natural order.
template <class T>
void merge_columns(Context& context, const FftTable& table, T* data, Index columns);

/// For any length: the rows that the inputs of transform_any() belong in, or null for their own.
const Index* input_rows(Context& context, Index length);

/// Transforms each column in place. The output is in natural order.
void transform_any(Context& context, Complex* data, Index length, Index columns);

}  // namespace dsft

// From a field's samples on some cosets to their buckets.
#pragma once

#include "dsft/peel/coset/coset_shape.hpp"

#include "dsft/source/field.hpp"

namespace dsft {

/// Writes values[bucket][column] for the cosets at starts[shift][axis]. A lone bin has its own size
/// there, times `scale`. The first generator's number counts fastest; a line under a window has its
/// ring for its order. Throws NonFiniteSample.
void fill_cosets(Context& context, Field& field, const CosetShape& shape,
                 const std::vector<Generator>& generators, const Index* starts, double scale,
                 Complex* values);

}  // namespace dsft

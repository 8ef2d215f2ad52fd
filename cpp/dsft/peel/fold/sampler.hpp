// From the signal to a fold's buckets.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/peel/fold/shifts.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

/// Writes values[bucket][rung][tap], times B. They may overflow. Throws NonFiniteSample.
void fill_fold(Context& context, Source& source, const FoldShape& fold, const FoldShifts& shifts,
               Complex* values);

}  // namespace dsft

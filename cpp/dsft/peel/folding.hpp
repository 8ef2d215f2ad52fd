// Where N has a suitable divisor, a search begins with up to three folds: each has fewer buckets
// than the last and twice the shifts, and looks only at what that left open.
#pragma once

#include "dsft/core/random.hpp"
#include "dsft/kernels/context.hpp"
#include "dsft/peel/bins.hpp"
#include "dsft/peel/goal.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

struct Folded {
  bool is_complete = false;  // nothing but rounding was left in the buckets
  Index nodes = 0;           // of the first fold
  double cost = 0;           // in nanoseconds
};

/// Adds exact bins to `bins`, which is empty. Noise costs one small fold, and gives none.
Folded fold(Context& context, Source& source, const Request& request, const PeelGoal& goal,
            Random& random, Bins& bins);

/// The mean power that the bins leave of the first fold's samples. Call it once.
double energy_left_in_fold(Context& context, const Folded& folded, const Bins& bins);

}  // namespace dsft

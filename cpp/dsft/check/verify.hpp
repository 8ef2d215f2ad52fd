// One pass over every sample: the exact values of the largest bins, and the energy that they leave.
#pragma once

#include "dsft/check/model.hpp"
#include "dsft/kernels/context.hpp"

namespace dsft {

struct Verdict {
  bool agrees = true;
  double limit = 0;  // no bin outside the model is larger
};

/// Leaves in the model the tones that could be among the `count` largest, with exact values.
/// `hidden_limit` is the search's bound on other bins. `Samples` is Source or Field. Throws
/// NonFiniteSample.
template <class Samples>
Verdict verify(Context& context, Samples& source, Model& model, Index count, double hidden_limit);

}  // namespace dsft

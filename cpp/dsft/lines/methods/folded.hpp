// A closer look, on a comb with many teeth. A channel's first rung is then a record long enough to
// be resolved by its bins, and the other rungs unfold its lines.
#pragma once

#include "dsft/lines/methods/request.hpp"
#include "dsft/lines/observe/survey.hpp"

namespace dsft::lines {

/// Looks at the first few doubts, and refines the outcome. The survey is not yet started.
void resolve_folds(Context& context, Survey& survey, const std::vector<Doubt>& doubts,
                   Outcome& outcome);

}  // namespace dsft::lines

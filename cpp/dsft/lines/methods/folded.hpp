// A closer look, on a comb with many teeth. A channel's first rung is then a record long enough to
// be resolved by its bins, and the other rungs unfold its lines.
#pragma once

#include "dsft/lines/methods/request.hpp"
#include "dsft/lines/observe/survey.hpp"

namespace dsft::lines {

struct Folds {
  double aliased = 0;  // the largest amplitude by which the rungs disagree on a line
  Modes subtracted;    // from the survey
};

/// Looks at the first few doubts, and refines the outcome. The survey is not yet started.
Folds resolve_folds(Context& context, Survey& survey, const std::vector<Doubt>& doubts,
                    Outcome& outcome);

/// Averages each line's amplitude with what another comb gave for it, if the two agree.
void pool_amplitudes(Lines& lines, const Lines& others);

}  // namespace dsft::lines

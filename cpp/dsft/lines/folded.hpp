// The lines in one channel of a comb with many teeth. Along the comb the channel is a record of its
// own, so it is resolved like one, and each line is then unfolded.
#pragma once

#include "dsft/lines/line.hpp"
#include "dsft/survey/survey.hpp"

namespace dsft {

/// Adds the channel's modes to `modes`, and returns its other lines and its limits.
Found resolve_channel(Context& context, const Survey& survey, const Search& search, Index channel,
                      std::vector<Mode>& modes);

}  // namespace dsft

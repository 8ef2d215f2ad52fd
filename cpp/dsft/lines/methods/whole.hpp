// Lines from exact bins.
#pragma once

#include <optional>

#include "dsft/lines/methods/request.hpp"
#include "dsft/lines/observe/bins.hpp"

namespace dsft::lines {

/// Changes the bins.
Outcome resolve_bins(Context& context, const Bins& bins, const Search& search);

Outcome resolve_whole(Context& context, Source& source, const LineRequest& request);

/// Nothing, unless the lines that are asked for dominate the rest.
std::optional<Outcome> resolve_dominant(Context& context, Source& source,
                                        const LineRequest& request, bool has_backdrop);

}  // namespace dsft::lines

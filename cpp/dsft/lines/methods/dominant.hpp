// A short way to a short list. If a few steady lines each hold more than all that they leave, no
// other line can outrank them, and the rest need not be resolved.
#pragma once

#include <optional>

#include "dsft/lines/methods/request.hpp"
#include "dsft/lines/observe/bins.hpp"

namespace dsft::lines {

/// Returns nothing unless `search.listed` lines do so. It changes the bins. The limit has the same
/// steps for every record of one search.
std::optional<Found> dominant_lines(Context& context, const Bins& bins, const Search& search);

}  // namespace dsft::lines

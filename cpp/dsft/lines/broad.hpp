// Modes that the tapered view misses: those that die early, and the faintest steady ones.
#pragma once

#include "dsft/lines/humps.hpp"
#include "dsft/lines/line.hpp"

namespace dsft {

/// Takes modes out of the residual if they leave only noise of this hump. A hump with no
/// prominence is only a guess, and needs far better evidence. Returns whether it did.
bool explain_hump(Residual& residual, const Search& search, const Hump& hump, const Spread& spread);

/// Fits the modes in a span again with all samples weighted alike, where that is more accurate.
void polish(Residual& residual, const Search& search, Span span);

/// About how many bins `explain_hump` fits.
Index bins_to_explain(const Spread& spread);

}  // namespace dsft

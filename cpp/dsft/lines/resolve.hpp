// Account first, explain second. The mean spectra say where the power is, and how much. The fitter
// may turn a region into modes; those are subtracted, which can uncover more. What is left is
// reported.
#pragma once

#include "dsft/core/team.hpp"
#include "dsft/lines/observe/observation.hpp"

namespace dsft::lines {

struct Resolved : Found {
  Modes modes;  // as they were subtracted
};

/// `modes` are those that were subtracted already. If there are hints, which are bins, only the
/// regions that have one are explained.
Resolved resolve(Team& team, Observation& observation, const Search& search, Modes modes,
                 const std::vector<Index>& hints = {});

}  // namespace dsft::lines

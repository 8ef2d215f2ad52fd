// The peeling loop: one search, round after round, on whichever hash is cheapest.
#pragma once

#include <functional>

#include "dsft/check/report.hpp"
#include "dsft/peel/goal.hpp"
#include "dsft/peel/hash.hpp"

namespace dsft {

struct Searched {
  Findings findings;
  bool only_folded = false;  // they are of rounds that can beat
  Index most_unfolded_nodes = 0;
};

/// It begins with the workspace's bins. The last of the hashes meets any need. `pass_cost` gives
/// the time of a pass. `spent` is the time of the searches so far, and gains this one's.
Searched run_search(Sampling& sampling, std::vector<Hash*> hashes, const Request& request,
                    const PeelGoal& goal, Care care, std::function<double()> pass_cost,
                    double& spent);

}  // namespace dsft

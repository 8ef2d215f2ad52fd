// The next round. What it needs grows by what the goal lacks, not by what is left to peel, and the
// hash that meets the need at the least cost takes it.
#pragma once

#include "dsft/peel/hash.hpp"
#include "dsft/peel/standing.hpp"

namespace dsft {

struct Step : Offer {
  Hash* hash = nullptr;
  double least_size = 0;       // smaller bins are not worth decoding
  double cost_to_finish = 0;   // of this round and those that are likely to follow
  double cost_for_values = 0;  // of those that rtol alone asks for
};

/// Whether what is left is lone peaks, or the hash's own leakage.
bool is_plainly_not_noise(const Standing& standing);

class Schedule {
 public:
  /// The last of the hashes meets any need.
  Schedule(const std::vector<Hash*>& hashes, const Sampling& sampling, const Request& request,
           const PeelGoal& goal)
      : hashes_(hashes),
        context_(sampling.context),
        source_(sampling.signal),
        request_(request),
        goal_(goal) {}

  /// A round that finishes most of an exactly sparse signal, and measures any other.
  [[nodiscard]] Step first(const Fit& fit) const;

  /// A round towards the promise or, once that is kept, towards rounding. The last has `found` so
  /// many bins.
  [[nodiscard]] Step next(const Fit& fit, const Standing& standing, Index found) const;

 private:
  struct Outlook {
    const Fit& fit;
    const Standing& standing;
    const Round& judge;
    bool stalled = false;  // the last round found nothing
    double known = 0;      // bins, twins included
    Need need;             // whatever is in the way
  };

  [[nodiscard]] Step cheapest(Need need) const;
  [[nodiscard]] Step against_leakage(const Outlook& outlook) const;
  [[nodiscard]] Step against_collisions(const Outlook& outlook) const;
  [[nodiscard]] Step against_noise(const Outlook& outlook) const;
  [[nodiscard]] Need need_in_noise(const Outlook& outlook) const;
  [[nodiscard]] Need need_for_known(const Fit& fit) const;
  [[nodiscard]] double count_known(const Fit& fit) const;
  [[nodiscard]] double sought(double known) const;
  [[nodiscard]] double sought_power(const Standing& standing) const;
  [[nodiscard]] double information_to_finish(const Outlook& outlook) const;

  const std::vector<Hash*>& hashes_;
  const Context& context_;
  const Signal& source_;
  const Request& request_;
  const PeelGoal& goal_;
};

}  // namespace dsft

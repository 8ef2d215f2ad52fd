// How a fit stands against the promise.
#pragma once

#include "dsft/peel/fit.hpp"
#include "dsft/peel/goal.hpp"

namespace dsft {

struct Standing {
  const Round* judge = nullptr;  // the round that bounds the residual best
  std::vector<Tone> tones;  // every bin found, the wanted ones first; errors are standard errors
  Index wanted = 0;         // how many of them are among the s largest
  Index missing = 0;        // s - wanted
  bool is_leakage = false;  // what is left may be no more than the window leaks
  double floor_size = 0;    // a bin of this size holds `floor` of the remaining energy
  double needed_size = 0;   // every larger bin must be found
  double shortfall = 0;     // the worst variance over the one allowed; at most 1 when done
  double lacking_precision = 0;  // the most 1 / variance that a value still needs
  bool has_empty_band = false;   // which no noise and no tone between bins would leave
  bool only_rounding = false;

  /// In noise, only a round that cannot beat against the signal shows that.
  [[nodiscard]] bool search_is_done() const {
    return !judge->shape().can_beat && judge->levels().limit <= needed_size;
  }
  [[nodiscard]] bool keeps_promise() const {
    return only_rounding || (search_is_done() && shortfall <= 1);
  }
};

/// Only what the rounds' levels show, and the fewest bins that are missing. It keeps no promise but
/// that of rounding.
Standing glance(const Fit& fit, const Signal& source, const Request& request);

/// Of a fit that has been refined.
Standing assess(const Fit& fit, const Signal& source, const Request& request, const PeelGoal& goal);

}  // namespace dsft

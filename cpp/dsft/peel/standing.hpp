// How a fit stands against the promise.
#pragma once

#include "dsft/peel/fit.hpp"
#include "dsft/peel/goal.hpp"

namespace dsft {

struct Standing {
  const BankRound* judge = nullptr;  // the round that bounds the residual best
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

  [[nodiscard]] bool search_is_done() const { return judge->levels().limit <= needed_size; }
  [[nodiscard]] bool keeps_promise() const {
    return only_rounding || (search_is_done() && shortfall <= 1);
  }
};

struct Arithmetic {
  Index length = 0;
  double rounding = 0;  // the source's
  double largest = 0;
};

/// Appends a bin, and its twin if that counts, with the arithmetic's part in its error.
void add_tones(const Bin& bin, double variance, const Arithmetic& arithmetic, bool one_sided,
               std::vector<Tone>& tones);

Standing assess(const Fit& fit, const Hasher& hasher, const Source& source, const Request& request,
                const PeelGoal& goal);

}  // namespace dsft

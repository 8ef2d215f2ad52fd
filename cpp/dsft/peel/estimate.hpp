// A bin's value and its errors, from what each round has left of it.
#pragma once

#include "dsft/peel/round.hpp"

namespace dsft {

struct Estimate {
  Complex change;
  double variance = kInfinity;  // which it stays if no round can tell
  double cautious_variance = 0;
  bool is_confirmed = false;
  bool is_refuted = false;
  bool moves = false;  // the change is worth subtracting
};

/// It goes by the rounds' levels as they were when it was made, and changes nothing.
class Estimator {
 public:
  Estimator(const std::vector<Round*>& rounds, const Bins& bins, double rounding, bool is_real);

  [[nodiscard]] Estimate operator()(Index slot) const;

 private:
  struct Witness {
    const Round* round = nullptr;
    double least_variance = 0;
    double information = 0;
    bool is_too_quiet = false;  // beside what another round holds
  };

  const Bins& bins_;
  std::vector<Witness> witnesses_;
  double rounding_;
  bool is_real_;
  double by_chance_;          // what the worst of so many bins adds to a chi-square
  double best_variance_ = 0;  // that the noise allows
};

}  // namespace dsft

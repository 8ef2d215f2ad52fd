// The shape of the next round. It grows by what the goal lacks, not by what is left to peel.
#pragma once

#include "dsft/peel/standing.hpp"

namespace dsft {

struct Step {
  RoundShape shape;
  double least_size = 0;       // smaller bins are not worth decoding
  double cost = 0;             // of this round, in nanoseconds
  double cost_to_finish = 0;   // with those that are likely to follow
  double cost_for_values = 0;  // of those that rtol alone asks for
};

/// Whether what is left is lone peaks, or the window's own leakage.
bool is_plainly_not_noise(const Standing& standing);

class Schedule {
 public:
  Schedule(Hasher& hasher, const Source& source, const Request& request, const PeelGoal& goal)
      : hasher_(hasher), source_(source), request_(request), goal_(goal) {}

  /// A round that finishes most of an exactly sparse signal, and measures any other.
  [[nodiscard]] Step first(const Fit& fit) const;

  /// A round towards the promise or, once that is kept, towards rounding.
  [[nodiscard]] Step next(const Fit& fit, const Standing& standing, bool stalled) const;

 private:
  struct Outlook {
    const Fit& fit;
    const Standing& standing;
    const BankRound& judge;
    bool stalled = false;  // the last round found nothing
    double known = 0;      // bins, twins included
    double least = 0;      // bounds on the next resolution
    double most = 0;
  };

  [[nodiscard]] Step against_leakage(const Outlook& outlook) const;
  [[nodiscard]] Step against_collisions(const Outlook& outlook) const;
  [[nodiscard]] Step against_noise(const Outlook& outlook) const;
  [[nodiscard]] RoundShape shape_in_noise(const Outlook& outlook, double resolution,
                                          int shifts) const;
  [[nodiscard]] double to_rule_out(const Outlook& outlook, int shifts) const;
  [[nodiscard]] double known(const Fit& fit) const;
  [[nodiscard]] double sought(double known) const;
  [[nodiscard]] double sought_power(const Standing& standing) const;
  [[nodiscard]] double information_to_finish(const Outlook& outlook) const;
  [[nodiscard]] int shifts_for(double resolution, double snr) const;
  [[nodiscard]] double cost(const RoundShape& shape, double bins) const;
  [[nodiscard]] Step clean_step(const KaiserShape& window, double resolution, double snr,
                                double bins, bool concentrated) const;

  Hasher& hasher_;
  const Source& source_;
  const Request& request_;
  const PeelGoal& goal_;
};

}  // namespace dsft

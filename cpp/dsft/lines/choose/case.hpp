// An entry with the bins around it, and what it takes to put modes in its place.
#pragma once

#include "dsft/lines/explain/carrier.hpp"
#include "dsft/lines/explain/ringing.hpp"
#include "dsft/lines/observe/record.hpp"
#include "dsft/lines/report/entry.hpp"

namespace dsft::lines {

inline constexpr Index kFewestInStrip = 8;

/// What the cases of a record share, and change.
struct Docket {
  const Record& record;
  const Modes& subtracted;
  const Search& search;
  Entries& entries;
  Found& found;      // its offset, trend and bounds
  Bounds settled{};  // strips of which modes leave only noise, with the limit there
  Carrier leader{};  // the first that was chosen
};

/// The most of a span that few plans serve, a short multiple of a power of two, around a bin.
Span trimmed(Span span, Index kept);

/// A line and its tails, up to half way to the next that has not been subtracted.
Span span_for(const Docket& docket, const Entry& entry);

struct Case {
  Docket& docket;
  Entry entry;  // which is not among the docket's
  Span span;
  Values values;     // with its own modes
  Modes neighbours;  // that it may have bent
  double floor;

  Case(Docket& docket_, Entry entry_, Span span_);

  void put_back(const Mode& mode, Values& bins) const;
  [[nodiscard]] Values with_neighbours() const;
  [[nodiscard]] Strip strip_of(const Values& bins) const;

  /// With the neighbours. The score is without their price, since other accounts get them free.
  [[nodiscard]] Ringing fit_modes(double rival, double onset, const Modes& known = {}) const;

  /// Those that are sure enough to be listed; none if they only spell something else.
  [[nodiscard]] Modes lines_among(const Ringing& ringing) const;

  /// Lists these in place of all else in the strip, unless that would lose power.
  bool settle(const Modes& lines, const Ringing& ringing) const;

 private:
  [[nodiscard]] bool holds(const Frequency& frequency, double half_width) const;
  [[nodiscard]] bool is_put_back(const Mode& mode) const;
};

}  // namespace dsft::lines

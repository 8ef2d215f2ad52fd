// Squares the account of a closer look with that of a wider one.
#pragma once

#include "dsft/lines/line.hpp"

namespace dsft::lines {

struct CloserLook : Found {
  std::vector<Span> covered;  // bins; it may have found lines elsewhere too
  double widest = 0;          // up to this width it saw all that is there
  bool is_cut_short = false;  // there are more lines like its own

  [[nodiscard]] bool covers(Span span) const {
    return std::any_of(covered.begin(), covered.end(), [&](Span own) { return own.holds(span); });
  }
};

/// Its lines take the place of those whose power they explain.
void refine(Found& found, const CloserLook& closer);

}  // namespace dsft::lines

// No real line is quite a mode. What its mode leaves belongs to it, and may make it one that
// varies.
#pragma once

#include "dsft/lines/report/entry.hpp"

namespace dsft::lines {

class Shapes {
 public:
  Shapes(const Observation& observation, const Modes& modes, Index length)
      : observation_(observation), modes_(modes), length_(length), shapes_(modes.size()) {}

  /// Gives an entry's power to the modes in its middle, if it is their shape. Returns whether it
  /// is.
  bool take(const Entry& entry);

  /// The modes as lines, each with its shape.
  [[nodiscard]] Entries entries() const;

 private:
  const Observation& observation_;
  const Modes& modes_;
  Index length_;
  Entries shapes_;  // [mode]
};

/// Joins the entries that are one line.
void join_overlapping(Entries& entries);

}  // namespace dsft::lines

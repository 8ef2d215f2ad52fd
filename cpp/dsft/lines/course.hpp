// How a line's size and phase go in time, and the waveform that follows from that.
#pragma once

#include "dsft/kernels/kernels.hpp"
#include "dsft/lines/mode.hpp"

namespace dsft::lines {

/// The line is size(u) exp(i (2 pi frequency u + phase(u))) at the share u of the record. Both are
/// smooth, and are kept at four or more even steps.
struct Course {
  double first = 0;
  double step = 0;
  std::vector<double> phases;
  std::vector<Complex> sizes;

  [[nodiscard]] bool empty() const { return phases.empty(); }

  /// For a line whose frequency is now given as lower by this much.
  void turn(double frequency);

  /// Beyond the ends they stay as they are there.
  [[nodiscard]] double phase_at(double time) const;
  [[nodiscard]] Complex size_at(double time) const;
};

/// A mode that begins at `onset` or, if it has one, a course. Any unit of time will do.
struct Wave {
  double frequency = 0;
  Complex amplitude;
  double decay = 0;
  double onset = 0;
  Course course;

  [[nodiscard]] Complex at(double time) const;

  /// Adds its real parts, or both parts, at some times.
  void add(const Kernels& kernels, const double* times, Index count, bool is_real,
           double* parts) const;
};

}  // namespace dsft::lines

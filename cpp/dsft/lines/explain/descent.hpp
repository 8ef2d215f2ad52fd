// Least squares for modes, in anything that is linear in them (Levenberg and Marquardt).
#pragma once

#include "dsft/lines/explain/normal.hpp"
#include "dsft/lines/mode.hpp"

namespace dsft::lines {

/// A mode that grows faster than this is left to be described by its power.
inline constexpr double kLeastDecay = -10;

/// The time, as a share of the record, at which a mode's phase is independent of its frequency.
inline double pivot_of(const Mode& mode) {
  const double rate = 2 * mode.decay;
  return std::abs(rate) < 1e-3 ? 0.5 : 1 / rate - 1 / std::expm1(std::min(rate, 100.0));
}

inline Complex direction_of(const Mode& mode) {
  const double size = std::sqrt(power_of(mode.amplitude));
  return size > 0 ? mode.amplitude / size : 1;
}

/// The real numbers that a fit chooses. A mode has the first few of: its size, its phase times its
/// size, its frequency and its half width. The frequencies that families share come last.
class Parameters {
 public:
  struct Columns {
    Index first = 0;
    Index own = 0;
    Index frequency = -1;  // if it is fitted: the mode's third, or its family's
  };

  /// `is_real` tells of a pinned mode that it has no phase. A linear fit moves only amplitudes.
  template <class IsReal>
  Parameters(const Modes& modes, bool is_linear, const IsReal& is_real) : columns_(modes.size()) {
    for (std::size_t i = 0; i < modes.size(); ++i) {
      const Index all = own_parameters(modes[i], modes[i].is_pinned && is_real(modes[i]));
      const Index own = is_linear ? std::min<Index>(all, 2) : all;
      columns_[i] = {count_, own, own > 2 ? count_ + 2 : -1};
      count_ += own;
    }
    for (std::size_t i = 0; i < modes.size() && !is_linear; ++i) {
      if (modes[i].order == 0 || modes[i].is_pinned) continue;
      std::size_t first = 0;
      while (!are_kin(modes[first], modes[i])) ++first;
      columns_[i].frequency = first < i ? columns_[first].frequency : count_++;
    }
  }

  static Index own_parameters(const Mode& mode, bool is_real) {
    if (mode.is_pinned || mode.order > 0) return is_real ? 1 : 2;
    return mode.may_decay ? 4 : 3;
  }

  [[nodiscard]] Index count() const { return count_; }
  const Columns& operator[](std::size_t mode) const { return columns_[mode]; }

  [[nodiscard]] bool is_of_an_amplitude(Index column) const {
    return std::any_of(columns_.begin(), columns_.end(), [&](const Columns& each) {
      return each.first <= column && column < each.first + std::min<Index>(each.own, 2);
    });
  }

  void move(Modes& modes, const std::vector<double>& step) const;

  /// Gives each mode the errors that complex white noise of unit power would cause.
  void set_errors(Modes& modes, const Normal& normal) const;

 private:
  static bool are_kin(const Mode& a, const Mode& b) {
    return a.order > 0 && !a.is_pinned && a.family == b.family;
  }

  std::vector<Columns> columns_;
  Index count_ = 0;
};

/// What a descent needs of the data.
class Problem {
 public:
  Problem() = default;
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;
  virtual ~Problem() = default;

  /// Returns the energy that these modes leave.
  virtual double try_out(const Modes& modes) = 0;

  /// Adopts the modes that were tried last. Forms their normal equations, and returns the gradient.
  virtual std::vector<double> adopt(Normal& normal) = 0;
};

/// A step is taken only if it should gain this share of the energy left, and this much beside.
struct Patience {
  int steps = 0;
  double share = 0;
  double least = 0;
};

/// Moves the modes to where they leave the least, and sets their errors. Returns that energy.
double descend(Problem& problem, const Parameters& parameters, Modes& modes, Patience patience);

}  // namespace dsft::lines

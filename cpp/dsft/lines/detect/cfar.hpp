// The detector: greatest-of CFAR (constant false-alarm rate), at every resolution. A cell is a peak
// if it stands above the flank on each side by an F-ratio that noise cannot reach.
#pragma once

#include <optional>

#include "dsft/lines/observe/observation.hpp"

namespace dsft::lines {

/// The cells on either side of a peak that hold its power: the window's main lobe.
inline constexpr Index kGuard = 3;

/// The cells beyond those that show the floor.
inline constexpr Index kFlank = 12;

/// And those that know it better, if it is smooth.
inline constexpr Index kLongFlank = kMostInMedian;

enum class Verdict : std::uint8_t {
  kNoise,
  kHopeful,  // worth a fit, which sees a steady line with no taper and so more clearly
  kSure,
};

/// In the cells of its level.
struct Peak {
  Index cell = 0;
  double height = 0;
  std::array<Span, 2> flanks;  // one is empty at the end of a real spectrum
  std::array<double, 2> floors{};
  mutable std::optional<Verdict> verdict;  // once it has been judged in full

  [[nodiscard]] double floor() const {
    return (floors[0] + floors[1]) / (floors[0] > 0 && floors[1] > 0 ? 2 : 1);
  }
};

class Cfar {
 public:
  Cfar(const Observation& observation, int level, const Search& search);

  /// Of at most `kSiftedCells`, those that would clear both flanks if their noise were steady.
  [[nodiscard]] std::vector<Peak> peaks(Span run) const;

  /// If the peak is too weak to be listed, its noise is taken for steady, which is much cheaper.
  [[nodiscard]] Verdict judge(const Peak& peak, bool may_be_listed) const;

 private:
  /// The floor as long flanks know it.
  struct Far {
    double floor = 0;
    double cells = 0;  // that are independent
  };

  [[nodiscard]] Span beside(Index cell, int side, Span cells) const;
  [[nodiscard]] double share_above(Span cells, double power) const;
  [[nodiscard]] std::vector<Index> sift(Span run) const;
  bool choose_flank(int side, Peak& peak) const;
  [[nodiscard]] bool is_alone(const Peak& peak, int side, double ratio, Span flank) const;
  [[nodiscard]] Far far_from(const Peak& peak) const;
  [[nodiscard]] Verdict judge_in_full(const Peak& peak) const;

  const Observation& observation_;
  const Search& search_;
  int number_;
  const Level& level_;
  std::array<double, kFlank + 1> least_ratios_{};  // by the flank's cells
};

}  // namespace dsft::lines

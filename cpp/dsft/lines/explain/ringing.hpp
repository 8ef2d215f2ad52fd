// The account of a strip as modes, which may all begin at one later moment.
#pragma once

#include <optional>

#include "dsft/lines/explain/leftover.hpp"
#include "dsft/lines/line.hpp"
#include "dsft/lines/observe/record.hpp"

namespace dsft::lines {

/// With more, they could spell any line.
inline constexpr std::size_t kFewModes = 12;

struct Ringing {
  double score = HUGE_VAL;
  Modes modes;        // strongest first
  Values bins;        // that they leave
  double step = 1;    // between those
  double left = 0;    // the power in one
  double attack = 0;  // the power that they miss at a late onset
  double looks = 0;   // of that
};

/// What it costs to name a mode, and its unknowns as finely as they are known.
double price_of(const Mode& mode, double noise, Index bins);

class RingingFit {
 public:
  /// `values` are those of the span's bins, where the noise is at least `floor`. Of a wide span
  /// only some are used at first, around `focus`.
  RingingFit(const Record& record, Span span, const Values& values, double floor,
             const Search& search, std::optional<Span> focus);

  /// From now on the modes begin near this share of the record, give or take `doubt`. So many
  /// moments before that belong to their attack.
  void start_near(double onset, double doubt, Index moments = 2);

  /// These modes, without those and the decays that are not worth their price.
  Ringing polished(Modes modes);

  /// A fit to every few bins has more noise, and cannot tell some times apart. This uses them all.
  [[nodiscard]] Ringing on_all_bins(const Ringing& ringing, double rival = HUGE_VAL) const;

  /// As many modes as lower the score, if they can bring it under `rival`. They include `known`.
  /// `before` are some to start from, if the pencil has none.
  Ringing best(const Modes& known, const Modes& before, double rival);

 private:
  [[nodiscard]] Modes first_guesses(const Modes& known, double loudest) const;
  Ringing with_more(Ringing best, double rival);
  void settle_if_slow(Mode& mode) const;
  void find_onset(Modes& modes, double finest);
  [[nodiscard]] double score_of_rest(const Leftover& left) const;
  bool simplify(Modes& modes, const Leftover& left) const;
  [[nodiscard]] Modes guesses(const Values& values, double misfit) const;

  const Search& search_;
  const Record& record_;
  Span span_;
  const Values& values_;
  Index count_;  // of the bins for which the tile stands
  Span focus_;
  Span used_;
  Tile tile_;
  double floor_;
  Span onsets_{0, 0};  // in samples
  Index moments_ = 0;
  Values data_;
};

}  // namespace dsft::lines

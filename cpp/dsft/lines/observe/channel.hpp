// One channel of a survey: for each rung, a short record along the teeth in which frequencies fold.
#pragma once

#include <optional>

#include "dsft/lines/observe/survey.hpp"

namespace dsft::lines {

/// A line's complex size at each rung: in a channel below, in the channel itself, and in one above.
using RungSizes = std::vector<std::array<Complex, 3>>;

class Channel final : public Band {
 public:
  Channel(const Survey& survey, Index number);

  /// Turns its bins so that the tallest is in their middle.
  void centre_on_tallest();

  /// How far above the channel a mode lies, the short way round, in channels.
  [[nodiscard]] double distance(const Mode& mode) const;

  [[nodiscard]] bool shows(const Mode& mode) const {
    return std::abs(distance(mode)) < survey_.dft().lobe() + 1;
  }

  /// What a mode gives in the first block, at an amplitude of 1.
  [[nodiscard]] Complex gain(const Mode& mode) const;

  /// The channels of `RungSizes`, [rung][tooth].
  [[nodiscard]] std::array<Values, 3> with_neighbours() const;

  /// The frequency of a line that makes `turn` circles a step, if its sizes leave no doubt of it.
  [[nodiscard]] std::optional<Frequency> unfold(double turn, double decay,
                                                const RungSizes& sizes) const;

  void respond(const Mode& mode, Complex* value, Complex* slope) const override;
  [[nodiscard]] bool shows_mirror(const Mode& mode) const override {
    return survey_.dft().is_real() && shows(mode.mirrored());
  }
  [[nodiscard]] bool holds(const Mode& mode) const override;
  [[nodiscard]] Values spectrum(const Values& samples) const override;
  [[nodiscard]] Complex pole_of(const Mode& mode) const override;
  [[nodiscard]] Modes modes_at(const Values& poles) const override;

 private:
  /// How many channels away a window's response differs most with a line's frequency.
  [[nodiscard]] Index side_step() const { return survey_.dft().lobe() > 4 ? 2 : 1; }

  const Survey& survey_;
  const Comb& comb_;
  Index number_;
  Index first_bin_ = 0;
};

}  // namespace dsft::lines

// The spectra of a comb's blocks, with modes taken out of them.
#pragma once

#include "dsft/modes/least_squares.hpp"
#include "dsft/modes/residual.hpp"
#include "dsft/survey/blocks.hpp"
#include "dsft/survey/comb.hpp"

namespace dsft {

/// Of a complex signal the channels run from -L/2 to L/2, and of a real one from 0.
class Survey {
 public:
  /// Values are multiplied by `scale`. If that is 0, it is set so that the largest is about 1. Only
  /// one survey's values exist at a time.
  Survey(Context& context, Source& source, Comb comb, double beta, double& scale);

  [[nodiscard]] const Comb& comb() const { return comb_; }
  [[nodiscard]] const BlockDft& dft() const { return *dft_; }
  [[nodiscard]] Span channels() const;

  /// The channel that a frequency is nearest to.
  [[nodiscard]] Index channel_of(double bins) const {
    return static_cast<Index>(nearest(bins / comb_.bins_per_channel()));
  }

  /// How far above a channel a mode lies, the short way round.
  [[nodiscard]] double distance(const Mode& mode, Index channel) const;

  /// Whether the mode is within the main lobe.
  [[nodiscard]] bool shows(const Mode& mode, Index channel) const {
    return std::abs(distance(mode, channel)) < dft_->lobe() + 1;
  }

  /// The mean power over the blocks, before any mode is taken out.
  [[nodiscard]] double power(Index channel) const { return power_[mod(channel, comb_.block)]; }

  /// What the modes leave of a channel, [rung][tooth].
  [[nodiscard]] std::vector<Complex> read(Index channel, const std::vector<Mode>& modes) const;

 private:
  Comb comb_;
  std::shared_ptr<const BlockDft> dft_;
  const Complex* values_;  // [block][channel]
  double scale_;
  std::vector<double> power_;
};

class Channel final : public Observations {
 public:
  Channel(const Survey& survey, Index number) : survey_(&survey), number_(number) {}

  [[nodiscard]] Index size() const override { return survey_->comb().blocks(); }
  void respond(const Mode& mode, Complex* value, Complex* slope) const override;
  [[nodiscard]] bool shows_mirror(const Mode& mode) const override {
    return survey_->dft().is_real() && survey_->shows(mode.mirrored(), number_);
  }

  /// What a mode gives in the first block, at an amplitude of 1.
  [[nodiscard]] Complex gain(const Mode& mode) const;

 private:
  const Survey* survey_;
  Index number_;
};

}  // namespace dsft

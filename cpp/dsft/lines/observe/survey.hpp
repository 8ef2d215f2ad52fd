// A signal that is known by the spectra of a comb's blocks.
#pragma once

#include "dsft/filter/block_dft.hpp"
#include "dsft/lines/observe/comb.hpp"
#include "dsft/lines/observe/observation.hpp"

namespace dsft::lines {

/// Its cells are channels. Only one exists at a time.
class Survey final : public Observation {
 public:
  /// Values are multiplied by `scale`. If that is 0, it is set so that the largest is about 1.
  Survey(Context& context, Source& source, Comb comb, double beta, double& scale);

  [[nodiscard]] const Comb& comb() const { return comb_; }
  [[nodiscard]] const BlockDft& dft() const { return *dft_; }

  /// The largest mean power in a channel, as it was read.
  [[nodiscard]] double largest() const;

  /// Subtracts the modes and then the mean, which it returns, and makes the spectra.
  Mode start(const Modes& modes, double least_noise);

  /// [rung][tooth]
  [[nodiscard]] Values read(Index channel) const { return read(channel, comb_.blocks()); }

  /// The DFT along the teeth, which keeps the energy. Any thread may ask.
  [[nodiscard]] Values fold(const Values& samples) const;

  [[nodiscard]] Looks looks(int level, const std::array<Span, 2>& flanks) const override;
  [[nodiscard]] Envelope envelope(const Place& place, const Modes& modes,
                                  const std::vector<Span>& left_out) const override;
  [[nodiscard]] Span bins_for(const Place& place, Index peak) const override;
  [[nodiscard]] Span bins_for(const Mode& mode) const override;
  [[nodiscard]] std::unique_ptr<Band> band(const Cut& cut, const Modes& pending) const override;
  void subtract(const Modes& modes) override;

 private:
  void take_out(const Mode& mode);

  /// With the spots.
  [[nodiscard]] Index all_blocks() const {
    return comb_.blocks() + static_cast<Index>(comb_.spots.size());
  }
  [[nodiscard]] Values read(Index channel, Index blocks) const;

  Comb comb_;
  std::shared_ptr<const BlockDft> dft_;
  std::shared_ptr<const Dft> along_teeth_;
  Complex* values_;             // [block][channel]
  std::vector<double> powers_;  // [channel]
  double least_noise_ = 0;
};

}  // namespace dsft::lines

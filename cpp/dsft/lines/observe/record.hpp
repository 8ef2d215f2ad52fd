// A record that is known by its bins: all of them, or a stretch.
//
// Smoothing the bins picks out the record's ends, and differencing them its middle. So the finest
// mean spectrum is their fourth difference, which is the record under a Hann window squared. Each
// coarser one averages the one before, and adds the same of the smoothed bins: a stretch half as
// far from the ends. The very ends, whose leakage reaches every bin, are in none.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/lines/observe/bins.hpp"
#include "dsft/lines/observe/observation.hpp"

namespace dsft::lines {

/// A tile reaches at least this many bins either way.
inline constexpr Index kTileReach = 24;

/// Only one exists at a time. It changes the bins.
class Record final : public Observation {
 public:
  Record(Context& context, const Bins& bins, double least_noise);

  [[nodiscard]] const Bins& bins() const { return bins_; }
  [[nodiscard]] Context& context() const { return context_; }
  [[nodiscard]] const Record* record() const override { return this; }

  /// Of some bins under no window, so that the very ends of the record count too.
  [[nodiscard]] Spectra plain_spectra(Span span) const;

  [[nodiscard]] Looks looks(int level, const std::array<Span, 2>& flanks) const override;
  [[nodiscard]] Powers powers(const Place& place) const override;
  [[nodiscard]] double overlap(const Place& place, const Mode& mode) const override;
  [[nodiscard]] Envelope envelope(const Place& place, const Modes& modes,
                                  const std::vector<Span>& left_out) const override;
  [[nodiscard]] Span bins_for(const Place& place, Index peak) const override;
  [[nodiscard]] Span bins_for(const Mode& mode) const override;
  [[nodiscard]] std::unique_ptr<Band> band(const Cut& cut, const Modes& pending) const override;
  void subtract(const Modes& modes) override;

 private:
  /// The bins of a place and its flanks, less the straight line in which everything else shows.
  struct Cutout {
    Span span;
    Values bins;
    double floor = 0;
  };

  void measure();
  [[nodiscard]] Cutout cut_out(const Place& place, Index flank) const;

  Context& context_;
  Bins bins_;
  float least_noise_;
  std::vector<Bins> smoothed_;  // [level]
};

}  // namespace dsft::lines

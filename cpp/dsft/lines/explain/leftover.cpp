#include "dsft/lines/explain/leftover.hpp"

#include <numeric>

#include "dsft/lines/explain/least_squares.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {

Leftover::Leftover(const Band& band, const Modes& modes, const Values& left, double least_noise)
    : bins(band.spectrum(left)), band_(&band), least_noise_(least_noise) {
  for (const Mode& mode : modes) {
    poles.push_back(band.pole_of(mode));
    used_.push_back(static_cast<double>(parameters_of(band, mode)) / 2);
    is_held_.push_back(band.holds(mode));
  }
}

double Leftover::apart(double a, double b) const {
  const double distance = std::abs(a - b);
  return band_->rows > 1 ? std::min(distance, static_cast<double>(band_->bins()) - distance)
                         : distance;
}

/// What is left early in the record, in sums of `group` bins, counts for a mode that dies early.
Noise Leftover::within(double place, double reach, Index group) const {
  const Index count = band_->bins();
  const double background =
      band_->background.empty() ? 0 : static_cast<double>(band_->background_terms());
  double energy = 0;
  double looks = 0;
  for (Index k = 0; k + group <= count; k += group) {
    if (apart(static_cast<double>(k) + static_cast<double>(group - 1) / 2, place) > reach) continue;
    for (const Complex* row = &bins[k]; row < bins.data() + bins.size(); row += count)
      energy += power_of(std::accumulate(row, row + group, Complex())) / static_cast<double>(group);
    looks += static_cast<double>(band_->rows) / band_->noise_factor -
             background * static_cast<double>(group) / static_cast<double>(count);
  }
  for (std::size_t i = 0; i < poles.size(); ++i)
    looks -= apart(poles[i].real(), place) <= reach ? used_[i] : 0;
  looks = std::max(looks, 1.0);
  return {std::max(energy / looks, least_noise_), looks};
}

Noise Leftover::around(std::size_t mode, Index group) const {
  return within(poles[mode].real(), kNearBins * (1 + std::abs(poles[mode].imag())), group);
}

Noise Leftover::near(std::size_t mode) const {
  const Index group =
      std::clamp<Index>(static_cast<Index>(poles[mode].imag()), 1, ceil_div(band_->bins(), 8));
  const Noise all = within(0, HUGE_VAL, group);
  const Noise own = around(mode, group);
  const bool differs =
      significance(own.power / all.power, own.looks, all.looks) > kSigmas ||
      significance(all.power / own.power, all.looks, own.looks) > needed_significance(1);
  return differs && is_held_[mode] ? own : all;
}

}  // namespace dsft::lines

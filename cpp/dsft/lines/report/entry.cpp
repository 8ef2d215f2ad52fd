#include "dsft/lines/report/entry.hpp"

#include <numeric>

namespace dsft::lines {

Spread spread_of(const Powers& powers) {
  const auto& [cells, floor, doubt] = powers;
  constexpr int kParts = 19;
  const auto count = static_cast<Index>(cells.size());
  Spread spread{sum_of(cells.data(), count) - floor * static_cast<double>(count)};
  if (!(spread.power > 0)) return {};
  std::array<double, kParts> middles{};
  int part = 0;
  double sum = 0;
  for (Index i = 0; i < count && part < kParts; ++i) {
    const double share = (cells[i] - floor) * (kParts / spread.power);
    for (sum += share; part < kParts && sum > part + 0.5; ++part)
      middles[part] = static_cast<double>(i) + 0.5 - (sum - part - 0.5) / share;
  }
  spread.centre = std::accumulate(&middles[5], &middles[14], 0.0) / 9;
  spread.width = (middles[15] + middles[16] - middles[2] - middles[3]) / 4;
  const auto is_central = [&](double place) {
    return std::abs(place - spread.centre) < 0.5 + spread.width / 2;
  };
  spread.is_hollow = std::count_if(middles.begin(), middles.end(), is_central) < 2;
  if (spread.is_hollow) spread.centre = middles[kParts / 2];
  return spread;
}

Entry entry_of(const Spectra& spectra, const Place& place, const Powers& powers,
               const Spread& spread) {
  const double floor = powers.floor * static_cast<double>(place.span.size());
  const double variance =
      2 * powers.floor * (spread.power + floor) / spectra.levels[0].looks.per_cell;
  Line line;
  line.kind = Kind::kVarying;
  line.frequency =
      Frequency{} + (static_cast<double>(place.span.first) + spread.centre) * spectra.bins_per_cell;
  line.amplitude = line.peak_amplitude = std::sqrt(spread.power);
  line.width = spread.width * spectra.bins_per_cell;
  // As for noise of this width, whose bins are all independent.
  line.errors.frequency = line.width * std::hypot(std::sqrt(variance) / spread.power,
                                                  1 / std::sqrt(1 + 2 * line.width));
  line.errors.amplitude =
      line.amplitude / 2 *
      std::hypot(std::sqrt(variance) / spread.power, kUnsteadyShare, powers.doubt);
  line.errors.phase = kPi;
  line.span = place.span.times(spectra.bins_per_cell);
  return {line, place, {}, {}};
}

}  // namespace dsft::lines

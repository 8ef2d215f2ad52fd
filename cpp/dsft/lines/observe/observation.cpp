#include "dsft/lines/observe/observation.hpp"

#include "dsft/lines/statistics.hpp"

namespace dsft::lines {

Powers Observation::powers(const Place& place) const {
  const Level& finest = spectra_.levels[0];
  Powers powers{std::vector<float>(place.span.size(), static_cast<float>(place.floor)),
                place.floor};
  const Span known = place.span.within(finest.cells);
  std::copy_n(finest.at(known.first), known.size(), &powers.cells[known.first - place.span.first]);
  return powers;
}

void Observation::keep_backdrop() {
  const Level& finest = spectra_.levels[0];
  backdrop = {{finest.values, finest.values + finest.cells.size()},
              finest.cells.first,
              spectra_.bins_per_cell,
              finest.looks.cell};
  for (float& power : backdrop.powers) power *= static_cast<float>(spectra_.bandwidth);
}

void Observation::set_channels(const BlockDft& dft, Index length, double blocks,
                               const std::vector<double>& powers, double least_noise,
                               const std::vector<double>& with_ends) {
  const Index circle = dft.length();
  spectra_ = {{},
              static_cast<double>(length) / static_cast<double>(circle),
              dft.bandwidth(),
              power_of(dft.response(0.5)),
              1};
  values_.clear();
  for (Index width = 1; width == 1 || width * kFewestCells <= circle; width *= 2) {
    const std::vector<double>& all = width < 4 || with_ends.empty() ? powers : with_ends;
    const Span cells =
        dft.is_real() ? Span{0, circle / 2 / width} : Span::around(0, circle / 2 / width + 16);
    std::vector<float>& values = values_.emplace_back();
    for (Index cell = cells.first; cell <= cells.last; ++cell) {
      double sum = 0;
      for (Index k = cell * width - width / 2; k < (cell + 1) * width - width / 2; ++k)
        sum += all[dft.stored(k)];
      values.push_back(
          static_cast<float>(sum / static_cast<double>(width) / dft.bandwidth() + least_noise));
    }
    const double per_cell = blocks * static_cast<double>(width) / dft.bandwidth();
    spectra_.levels.push_back(
        {values.data(), cells, width, 1, {std::max(blocks, per_cell), per_cell}});
  }
}

}  // namespace dsft::lines

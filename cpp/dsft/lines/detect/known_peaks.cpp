#include "dsft/lines/detect/known_peaks.hpp"

namespace dsft::lines {

KnownPeaks::KnownPeaks(const Spectra& spectra, Index length) : spectra_(spectra), length_(length) {
  for (const Level& level : spectra.levels)
    runs_.emplace_back(ceil_div(level.cells.size(), kSiftedCells));
}

std::vector<const Peak*> KnownPeaks::of(int level, const Cfar& cfar) {
  const Span cells = spectra_.levels[level].cells;
  std::vector<const Peak*> peaks;
  Index first = cells.first;
  for (auto& run : runs_[level]) {
    if (!run) run = cfar.peaks(cells.within({first, first + kSiftedCells - 1}));
    for (const Peak& peak : *run) peaks.push_back(&peak);
    first += kSiftedCells;
  }
  return peaks;
}

void KnownPeaks::forget_near(const Modes& modes) {
  for (const Mode& mode : modes) {
    // A complex spectrum is seen some way past both its ends.
    for (const Index alias : {-length_, Index{0}, length_}) {
      const Span own = spectra_.cells_of(
          Span::around(mode.frequency.bin + alias, static_cast<Index>(4 * mode.half_width())));
      for (std::size_t j = 0; j < runs_.size(); ++j) {
        const Level& level = spectra_.levels[j];
        const Span near = Span{level.cell_of(own.first), level.cell_of(own.last)}
                              .widened(kLongFlank + 2 * kSiftedReach)
                              .within(level.cells);
        for (Index run = (near.first - level.cells.first) / kSiftedCells;
             near.size() > 0 && run <= (near.last - level.cells.first) / kSiftedCells; ++run)
          runs_[j][run].reset();
      }
    }
  }
}

}  // namespace dsft::lines

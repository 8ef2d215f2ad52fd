#include "dsft/lines/report/floor.hpp"

#include "dsft/core/sorting.hpp"
#include "dsft/lines/detect/cfar.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// So many looks on each side know the noise to 10%.
constexpr double kNoiseLooks = 100;

// The limit has about so many steps.
constexpr Index kMostRuns = 512;

/// Adds those of this level's width that lie in no region, and on no narrower one.
void add_humps(const Level& level, Span cells, const std::vector<Index>& peaks, Humps& humps) {
  const Index core = level.width == 1 ? 0 : kGuard - 1;
  const double looks = level.looks.of(2 * core + 1);
  const double needed = std::log(100 * static_cast<double>(std::max(kFewestCells, cells.size())));
  const double least = 1 + std::max(std::sqrt(2 * needed / looks), needed / looks);
  const auto mean = [&](Span span) { return level.mean(span.within(level.cells)); };
  cells = cells.within(level.cells.widened(-kGuard - kFlank / 4));
  for (Index first = cells.first; first <= cells.last; first += kLongFlank) {
    const Span run = cells.within({first, first + kLongFlank - 1});
    const auto bar =
        static_cast<float>(least * rough_noise_of(level.at(first), run.size(), level.looks.cell));
    if (largest_of(level.at(first), run.size()) < bar) continue;
    for (Index cell = first; cell <= run.last; ++cell) {
      const float* at = level.at(cell);
      if (at[0] < bar || largest_of(at - kGuard, 2 * kGuard + 1) > at[0]) continue;
      const std::array flanks{Span{cell - kGuard - kFlank, cell - kGuard - 1}.within(level.cells),
                              Span{cell + kGuard + 1, cell + kGuard + kFlank}.within(level.cells)};
      const double own = mean(Span::around(cell, core));
      const double floor = std::max(mean(flanks[0]), mean(flanks[1]));
      if (own < least * floor || significance(2 * own / (mean(flanks[0]) + mean(flanks[1])), looks,
                                              level.looks.of(2 * kFlank)) < needed)
        continue;
      const auto width = static_cast<double>(level.width);
      const Span span = Span::around(cell, kGuard).times(width);
      const auto next = std::lower_bound(peaks.begin(), peaks.end(), span.first - level.width);
      if (next != peaks.end() && *next <= span.last + level.width) continue;
      const double size = static_cast<double>(2 * core + 1) * width;
      Hump hump{{span, {flanks[0].times(width), flanks[1].times(width)}, 0, floor},
                (own - floor) * size,
                kSigmas * floor * size / std::sqrt(looks)};
      const auto finer = std::find_if(humps.begin(), humps.end(), [&](const Hump& other) {
        return other.place.span.meets(span);
      });
      if (finer == humps.end()) {
        humps.push_back(hump);
      } else if (hump.power - hump.doubt > finer->power) {
        *finer = hump;
      }
    }
  }
}

}  // namespace

void add_steady_bounds(const Spectra& spectra, Span cells, const Search& search, Bounds& bounds) {
  const Level& level = spectra.levels[0];
  cells = cells.within(level.cells);
  const Index longest =
      std::max(kLongFlank / 4, spectra.cells_of(search.span()).size() / kMostRuns);
  for (Index first = cells.first, count = 0; first <= cells.last; first += count) {
    // Coloured noise is alike only within a part of the frequency.
    count = std::min(std::clamp(std::abs(first) / 8, kFlank, longest), cells.last - first + 1);
    const float tallest = largest_of(level.at(first), count);
    const Span around =
        Span{first, first + count - 1}.widened(count < kFlank ? kFlank : 0).within(level.cells);
    const double noise = rough_noise_of(level.at(around.first), around.size(), level.looks.cell);
    bounds.push_back({Span{first, first + count - 1}.times(spectra.bins_per_cell),
                      (std::sqrt(tallest) + kSigmas * std::sqrt(noise / level.looks.cell / 2)) *
                          std::sqrt(spectra.bandwidth / spectra.scalloping)});
  }
}

double noise_beside(const Spectra& spectra, const Line& line, const Search& search) {
  const Span span = line.is_mode ? Span::around(spectra.cell_of(line.frequency.value()), 0)
                                 : spectra.cells_of(line.span);
  // Coloured noise is alike only within a part of the frequency.
  const Index reach = search.is_real ? std::max(kFlank, span.middle() / 2) : kMaxLength;
  auto level = spectra.levels.begin();
  while (level + 1 != spectra.levels.end() && 2 * level->width * (kGuard + kFlank) <= reach &&
         (level->looks.of(kFlank) < kNoiseLooks || 2 * kFlank * level->width < span.size()))
    ++level;
  const Span own = level->cells_of(span);
  double logs = 0;
  int sides = 0;
  for (Span flank :
       {Span{own.first - kFlank - 1, own.first - 2}, Span{own.last + 2, own.last + kFlank + 1}}) {
    flank = flank.within(level->cells);
    if (flank.size() == 0) continue;
    logs += std::log(noise_of(level->at(flank.first), flank.size(), level->looks.cell));
    ++sides;
  }
  return sides == 0 ? search.least_noise() : std::exp(logs / sides) / spectra.bins_per_cell;
}

Humps humps_of(const Spectra& spectra, const std::vector<Index>& peaks, const Search& search) {
  Humps humps;
  for (const Level& level : spectra.levels) {
    // Windows see a narrow line no better than the detector did.
    if (level.width > 2 || spectra.bandwidth == 1)
      add_humps(level, level.cells_of(spectra.cells_of(search.span())), peaks, humps);
  }
  sort_by(humps, [](const Hump& hump) { return -hump.power; });
  return humps;
}

}  // namespace dsft::lines

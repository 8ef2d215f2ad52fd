#include "dsft/lines/report/floor.hpp"

#include "dsft/lines/detect/cfar.hpp"
#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

// So many looks on each side know the noise to 10%.
constexpr double kNoiseLooks = 100;

constexpr Index kRun = 64;

/// The most power that a line of this level's width could have, outside the regions.
double wide_limit(const Level& level, Span cells, const std::vector<Index>& peaks, double known) {
  constexpr Index kCells = 2 * kGuard - 1;
  cells = cells.within(level.cells.widened(-kGuard - kFlank / 4));
  const double doubt = kSigmas / std::sqrt(level.looks.of(kCells));
  const auto mean = [&](Span span) { return level.mean(span.within(level.cells)); };
  const auto size = static_cast<double>(kCells * level.width);
  for (Index cell = cells.first; cell <= cells.last; ++cell) {
    const float* at = level.at(cell);
    if ((cell - cells.first) % kRun == 0 &&
        size * (1 + doubt) * largest_of(at, std::min(kRun, cells.last - cell + 1)) < known) {
      cell += kRun - 1;
      continue;
    }
    if (size * (1 + doubt) * at[0] < known ||
        *std::max_element(at - kGuard, at + kGuard + 1) > at[0])
      continue;
    const auto next =
        std::lower_bound(peaks.begin(), peaks.end(), (cell - kGuard - 1) * level.width);
    if (next != peaks.end() && *next <= (cell + kGuard + 1) * level.width) continue;
    const double own = mean(Span::around(cell, kCells / 2));
    const double below = mean({cell - kGuard - kFlank, cell - kGuard - 1});
    const double above = mean({cell + kGuard + 1, cell + kGuard + kFlank});
    known = std::max(known, size * (std::max(own - std::max(below, above), 0.0) +
                                    doubt * std::min({own, below, above})));
  }
  return known;
}

}  // namespace

double steady_limit(const Spectra& spectra, Span cells) {
  const Level& level = spectra.levels[0];
  cells = cells.within(level.cells);
  double limit = 0;
  for (Index first = cells.first; first <= cells.last; first += kRun) {
    const Index count = std::min(kRun, cells.last - first + 1);
    const float tallest = largest_of(level.at(first), count);
    if (std::sqrt(tallest) * (1 + kSigmas) < limit) continue;
    const double noise =
        std::min<double>(tallest, rough_noise_of(level.at(first), count, level.looks.cell));
    limit = std::max(limit, std::sqrt(tallest) + kSigmas * std::sqrt(noise / level.looks.cell / 2));
  }
  return limit * std::sqrt(spectra.bandwidth / spectra.scalloping);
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

Limits limits_outside(const Spectra& spectra, const Regions& regions, const Search& search) {
  const Span sought = spectra.cells_of(search.span());
  Limits limits;
  Index first = sought.first;
  for (const Region& region : regions) {
    limits.raise({0, steady_limit(spectra, sought.within({first, region.span.first - 1}))});
    first = region.span.last + 1;
  }
  limits.raise({0, steady_limit(spectra, sought.within({first, sought.last}))});

  std::vector<Index> peaks;
  for_each_region(regions, [&](const Region& region) { peaks.push_back(region.peak); });
  std::sort(peaks.begin(), peaks.end());
  double power = square(limits.any) * spectra.least_weight;
  for (auto level = spectra.levels.rbegin(); level != spectra.levels.rend(); ++level) {
    const Span cells = level->cells_of(sought);
    power = wide_limit(*level, cells.widened(-kGuard), peaks, power);
  }
  limits.raise({std::sqrt(power / spectra.least_weight), 0});
  return limits;
}

}  // namespace dsft::lines

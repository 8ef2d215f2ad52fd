#include "dsft/lines/report/picture.hpp"

#include "dsft/lines/statistics.hpp"

namespace dsft::lines {
namespace {

constexpr Index kMostPoints = 1024;
constexpr Index kFloorCells = 24;
constexpr Index kLeastMargin = 64;

/// The lines, and where the limit is highest or says that something as large is unlisted.
Span part_to_show(const Lines& lines, const Bounds& limit, const Search& search) {
  if (lines.empty()) return search.span();
  Span span = Span::around(lines[0].frequency.bin, 0);
  for (const Line& line : lines) span = span.joined(Span::around(line.frequency.bin, 0));
  double least = HUGE_VAL;
  for (const Bound& step : limit) least = std::min(least, step.size);
  const double notable = std::min(lines.back().amplitude, largest_of(limit));
  for (const Bound& step : limit) {
    if (step.size >= std::max(notable, kSigmas * least)) span = span.joined(step.bins);
  }
  if (search.low == 0) span.first = 0;
  span = span.widened(kLeastMargin + span.size() / 4).within(search.span());
  return 2 * span.size() < search.span().size() ? span : search.span();
}

}  // namespace

Picture picture_of(const Backdrop& backdrop, const Lines& lines, const Bounds& limit,
                   const Search& search) {
  const Span part = part_to_show(lines, limit, search);
  const auto place_of = [&](Index bin) {
    return static_cast<Index>(nearest(static_cast<double>(bin) / backdrop.bins_per_cell)) -
           backdrop.first;
  };
  const Span all = Span{place_of(part.first), place_of(part.last)}.within(
      {0, static_cast<Index>(backdrop.powers.size()) - 1});
  const float* power = backdrop.powers.data();
  const Index step = ceil_div(all.size(), kMostPoints);
  Picture picture;
  for (Index i = all.first; i <= all.last; i += step) {
    const Span cells = all.within({i, i + step - 1});
    const Index tallest = std::find(power + cells.first, power + cells.last,
                                    largest_of(power + cells.first, cells.size())) -
                          power;
    const Span around = all.within(cells.widened(kFloorCells));
    picture.frequency.push_back(static_cast<double>(backdrop.first + tallest) *
                                backdrop.bins_per_cell);
    picture.tallest.push_back(std::sqrt(power[tallest]));
    picture.floor.push_back(
        std::sqrt(rough_noise_of(power + around.first, around.size(), backdrop.looks)));
  }
  return picture;
}

}  // namespace dsft::lines

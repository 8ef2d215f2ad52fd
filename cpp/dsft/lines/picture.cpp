#include "dsft/lines/picture.hpp"

#include "dsft/lines/statistics.hpp"

namespace dsft {
namespace {

constexpr Index kMostPoints = 1024;
constexpr Index kFloorCells = 24;
constexpr Index kLeastMargin = 64;

}  // namespace

Span part_to_show(const std::vector<Line>& lines, const Search& search) {
  if (lines.empty()) return search.span();
  Span span = Span::around(lines[0].frequency.bin, 0);
  for (Index i = 0; i < std::min(search.count, static_cast<Index>(lines.size())); ++i)
    span = span.joined(Span::around(lines[i].frequency.bin, 0));
  if (search.low == 0) span.first = 0;
  span = span.widened(kLeastMargin + span.size() / 4).within(search.span());
  return 2 * span.size() < search.span().size() ? span : search.span();
}

Picture picture_of(const std::vector<float>& power, Index first, double bins_per_cell,
                   double freedom) {
  Picture picture;
  const Span all{0, static_cast<Index>(power.size()) - 1};
  const Index step = ceil_div(all.size(), kMostPoints);
  const double typical_share = freedom == 1 ? kTypicalShare : 1;
  for (Index i = 0; i <= all.last; i += step) {
    const Span cells = all.within({i, i + step - 1});
    const Index tallest =
        std::max_element(&power[cells.first], &power[cells.last] + 1) - power.data();
    const Span around = all.within(cells.widened(kFloorCells));
    picture.frequency.push_back(static_cast<double>(first + tallest) * bins_per_cell);
    picture.tallest.push_back(std::sqrt(power[tallest]));
    picture.floor.push_back(
        std::sqrt(typical_power(&power[around.first], around.size()) / typical_share));
  }
  return picture;
}

}  // namespace dsft

#include "dsft/core/grid.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace dsft {

Index places_in(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), Index{1}, capped_product);
}

bool advance(Shape& place, const Shape& shape) {
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    if (++place[axis] < shape[axis]) return true;
    place[axis] = 0;
  }
  return false;
}

Grid::Grid(Shape shape) : shape_(std::move(shape)), places_(places_in(shape_)) {
  if (shape_.empty() || axes() > kMostAxes)
    throw std::invalid_argument("a shape must have from 1 to 1000 axes");
  for (const Index length : shape_) {
    if (length < 1 || length > kMaxLength)
      throw std::invalid_argument("each axis must have from 1 to 2^48 samples");
    units_.push_back(~Wide{0} / static_cast<Wide>(length));
  }
  constexpr Index kUsualBins = 64;
  by_digest_.reset(kUsualBins);
  rows_.reserve(kUsualBins * axes());
}

Index Grid::number_of(const Index* bin) {
  Index deciding = axes() - 1;
  while (deciding >= 0 && (bin[deciding] == 0 || 2 * bin[deciding] == shape_[deciding])) --deciding;
  const bool is_mirrored = deciding >= 0 && 2 * bin[deciding] > shape_[deciding];

  const auto count = static_cast<Index>(has_twins_.size());
  std::uint64_t digest = 0;
  for (Index axis = 0; axis < axes(); ++axis) {
    rows_.push_back(is_mirrored ? negated(bin[axis], shape_[axis]) : bin[axis]);
    digest =
        (digest ^ digest >> 29U) * 0xbf58476d1ce4e5b9U + static_cast<std::uint64_t>(rows_.back());
  }
  for (;; ++digest) {
    const Index known = by_digest_.find(static_cast<Index>(digest));
    if (known == IndexMap::kAbsent) break;
    if (!std::equal(rows_.end() - axes(), rows_.end(), row(2 * known))) continue;
    rows_.resize(count * axes());
    return 2 * known + (is_mirrored ? 1 : 0);
  }
  by_digest_.assign(static_cast<Index>(digest), count);
  has_twins_.push_back(deciding >= 0 ? 1 : 0);
  return 2 * count + (is_mirrored ? 1 : 0);
}

void Grid::ratios_of(const Index* place, Ratio* out) const {
  // Up to this length a product is as exact as the slow division.
  constexpr Index kShort = Index{1} << 31;
  for (Index axis = 0; axis < axes(); ++axis) {
    const Wide share = units_[axis] * static_cast<Wide>(place[axis]);
    out[axis] = shape_[axis] <= kShort ? Ratio{static_cast<std::uint64_t>(share >> 64),
                                               static_cast<std::uint64_t>(share)}
                                       : Ratio::of(place[axis], shape_[axis]);
  }
}

}  // namespace dsft

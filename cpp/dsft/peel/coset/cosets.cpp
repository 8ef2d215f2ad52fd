#include "dsft/peel/coset/cosets.hpp"

#include <cmath>
#include <numeric>

namespace dsft {
namespace {

int rungs_for(Index length, double ratio) {
  int rungs = 0;
  double told = 1;
  for (; told < static_cast<double>(length); ++rungs) told *= ratio;
  return rungs;
}

}  // namespace

int Cosets::shifts_for(const Shape& shape, double ratio) {
  int shifts = 1;
  for (const Index length : shape) shifts += rungs_for(length, ratio);
  return shifts;
}

void Cosets::draw(const Grid& grid, const Reach& reach, double ratio, int shifts, Random& random) {
  const Shape& shape = grid.shape();
  axes_ = grid.axes();
  shifts_ = shifts;
  ratio_ = ratio > 0 ? 2 : 0;
  const auto is_free = [&](Index axis) { return reach.extents[axis] >= shape[axis]; };
  ladders_.clear();
  for (Index axis = 0; ratio > 0 && axis < axes_; ++axis) {
    ladders_.push_back({axis, rungs_for(shape[axis], ratio)});
    std::swap(ladders_.back(), ladders_[random.below(axis + 1)]);
  }
  // The subgroup may hold a free axis, along which alone a shift would read nothing new.
  for (auto next = ladders_.begin(), each = next; each != ladders_.end(); ++each) {
    if (!is_free(each->axis)) std::iter_swap(each, next++);
  }

  heights_.assign(shifts, 1);
  starts_.assign(shifts * axes_, 0);
  const auto scatter = [&](Index shift, Index axis) {
    starts_[shift * axes_ + axis] =
        random.below(is_free(axis) ? shape[axis] : ceil_div(reach.extents[axis], 2));
  };
  Index shift = 1;
  for (auto ladder = ladders_.begin(); ladder != ladders_.end(); ++ladder) {
    const Index length = shape[ladder->axis];
    Index scramble = 1;
    if (is_free(ladder->axis)) {
      for (scramble = random.below(length); std::gcd(scramble, length) > 1;)
        scramble = random.below(length);
    }
    ladder->unscramble = inverse_mod(scramble, length);
    const double own = ladder->rungs > 1
                           ? std::pow(static_cast<double>(length), 1.0 / ladder->rungs)
                           : static_cast<double>(length);
    ratio_ = std::max(ratio_, own);
    double height = 1;
    for (int rung = 0; rung < ladder->rungs; ++rung, ++shift, height *= own) {
      heights_[shift] = nearest(height);
      starts_[shift * axes_ + ladder->axis] =
          mul_mod(static_cast<Index>(heights_[shift]), scramble, length);
      for (auto earlier = ladders_.begin(); earlier != ladder; ++earlier)
        scatter(shift, earlier->axis);
    }
  }
  for (; shift < shifts; ++shift) {
    for (Index axis = 0; axis < axes_; ++axis) scatter(shift, axis);
  }
  for (Index axis = 0; axis < axes_; ++axis) {
    scatter(0, axis);
    starts_[axis] = add_mod(starts_[axis], reach.corner[axis], shape[axis]);
  }

  moves_.resize(starts_.size());
  for (shift = 0; shift < shifts; ++shift) {
    Index* const start = &starts_[shift * axes_];
    grid.ratios_of(start, &moves_[shift * axes_]);
    for (Index axis = 0; shift > 0 && axis < axes_; ++axis)
      start[axis] = add_mod(start[axis], starts_[axis], shape[axis]);
  }
}

void Cosets::phases_of(const Grid& grid, Index number, Turns* phases) const {
  phases[0] = grid.turns(number, moves_.data());
  for (Index shift = 1; shift < shifts_; ++shift)
    phases[shift] = phases[0] + grid.turns(number, &moves_[shift * axes_]);
}

void Cosets::name(const Grid& grid, Turns* phases, Index* bin) const {
  std::fill_n(bin, axes_, 0);
  // Every shift that is explained tells the phase at the origin once more.
  Turns at_origin = phases[0];
  Index shift = 1;
  for (const Ladder& ladder : ladders_) {
    double estimate = 0;
    for (Index i = shift; i < shift + ladder.rungs; ++i) {
      const Turns known = grid.turns_of(bin, &moves_[i * axes_]);
      const double miss = signed_circles(phases[i] - at_origin - known) - estimate * heights_[i];
      estimate += (miss - nearest(miss)) / heights_[i];
    }
    const Index length = grid.shape()[ladder.axis];
    auto scrambled = static_cast<Index>(nearest(estimate * static_cast<double>(length)));
    scrambled += scrambled < 0 ? length : 0;
    bin[ladder.axis] = mul_mod(scrambled, ladder.unscramble, length);
    for (const Index end = shift + ladder.rungs; shift < end; ++shift) {
      const Turns own = grid.turns_of(bin, &moves_[shift * axes_]);
      const double miss = signed_circles(std::exchange(phases[shift], own) - own - at_origin);
      at_origin += static_cast<Turns>(
          static_cast<std::int64_t>(miss / static_cast<double>(shift + 1) * 0x1p64));
    }
  }
  for (; shift < shifts_; ++shift) phases[shift] = grid.turns_of(bin, &moves_[shift * axes_]);
  phases[0] = grid.turns_of(bin, moves_.data());
  for (shift = 1; shift < shifts_; ++shift) phases[shift] += phases[0];
}

}  // namespace dsft

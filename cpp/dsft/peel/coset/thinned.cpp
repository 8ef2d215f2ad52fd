#include "dsft/peel/coset/thinned.hpp"

#include <numeric>

#include "dsft/core/modular.hpp"
#include "dsft/core/scaling.hpp"

namespace dsft {
namespace {

// Cosets that are read whole. Two bins of a bucket cancel in each with a chance of one in its
// order.
constexpr int kPilots = kPack - 1;

// Equations beyond the unknowns of the fullest row. They show a bucket that the pilots missed.
constexpr Index kSpareTaps = 2;

// Solving costs the square of the taps for each sample.
constexpr Index kMostTaps = 64;

// A wave must have this share of its power outside the others, or its errors would grow too much.
constexpr double kLeastNovelty = 1e-5;

using Values = std::vector<Complex>;

/// Takes from each of the columns of `rest` its part along a unit vector, and writes those parts.
void project_out(const Complex* unit, Index taps, Index columns, Complex* rest, Complex* parts) {
  std::fill_n(parts, columns, 0.0);
  for (Index tap = 0; tap < taps; ++tap) {
    for (Index j = 0; j < columns; ++j)
      parts[j] += times(std::conj(unit[tap]), rest[tap * columns + j]);
  }
  for (Index tap = 0; tap < taps; ++tap) {
    for (Index j = 0; j < columns; ++j) rest[tap * columns + j] -= times(unit[tap], parts[j]);
  }
}

/// The buckets of one row along the first generator, from their sums at some of its multiples.
class RowSolver {
 public:
  RowSolver(Index order, std::vector<Index> taps, Index shifts)
      : order_(order), taps_(std::move(taps)), shifts_(shifts) {}

  /// Gram and Schmidt's least squares. Returns [digit][shift], and leaves the misfit in
  /// sums[tap][shift]. If the taps cannot tell the digits apart, it returns nothing.
  Values solve(const std::vector<Index>& digits, Complex* sums) const {
    const auto taps = static_cast<Index>(taps_.size());
    const auto count = static_cast<Index>(digits.size());
    Values waves;
    for (const Index tap : taps_) {
      for (const Index digit : digits)
        waves.push_back(phasor_of(Ratio::of(tap, order_).times(digit)));
    }
    Values triangle(count * count);
    Values solved(count * shifts_);
    Values unit(taps);
    for (Index i = 0; i < count; ++i) {
      for (Index tap = 0; tap < taps; ++tap) unit[tap] = waves[tap * count + i];
      const double energy = energy_of(unit.data(), taps);
      if (energy < kLeastNovelty * static_cast<double>(taps)) return {};
      for (Complex& z : unit) z /= std::sqrt(energy);
      project_out(unit.data(), taps, count, waves.data(), &triangle[i * count]);
      project_out(unit.data(), taps, shifts_, sums, &solved[i * shifts_]);
    }
    for (Index i = count - 1; i >= 0; --i) {
      for (Index shift = 0; shift < shifts_; ++shift) {
        Complex& value = solved[i * shifts_ + shift];
        for (Index j = i + 1; j < count; ++j)
          value -= times(triangle[i * count + j], solved[j * shifts_ + shift]);
        value /= triangle[i * count + i].real();
      }
    }
    return solved;
  }

 private:
  Index order_;
  std::vector<Index> taps_;
  Index shifts_;
};

std::vector<Index> draw_taps(Index order, Index count, Random& random) {
  std::vector<Index> taps(order);
  std::iota(taps.begin(), taps.end(), Index{0});
  for (Index i = 0; i < count; ++i) std::swap(taps[i], taps[i + random.below(order - i)]);
  taps.resize(count);
  return taps;
}

/// [tap][shift][axis]: the starts, each moved by those multiples of a step.
Shape moved_starts(const Shape& lengths, const Index* starts, Index shifts, const Shape& step,
                   const std::vector<Index>& taps) {
  Shape moved;
  for (const Index tap : taps) {
    for (std::size_t i = 0; i < shifts * lengths.size(); ++i) {
      const std::size_t axis = i % lengths.size();
      moved.push_back(add_mod(starts[i], mul_mod(tap, step[axis], lengths[axis]), lengths[axis]));
    }
  }
  return moved;
}

}  // namespace

bool fill_thinned(Context& context, Field& field, const CosetShape& shape,
                  const std::vector<Generator>& generators, const Index* starts, double scale,
                  Random& random, Complex* values) {
  const Index order = generators[0].order;
  const Index rows = shape.order / order;
  CosetShape first = shape;
  first.shifts = kPilots;
  Values pilot(shape.order * first.columns());
  fill_cosets(context, field, first, generators, starts, scale, pilot.data());
  const double largest =
      context.kernels.largest_power(pilot.data(), static_cast<Index>(pilot.size()));
  if (!is_safe_power(largest)) return false;
  const double least = square(tuning::kNoiseInRounding * field.rounding()) * largest;

  std::vector<std::vector<Index>> held(rows);
  Index taps = 0;
  for (Index at = 0; at < shape.order; ++at) {
    if (energy_of(&pilot[at * first.columns()], kPilots) > least)
      held[at / order].push_back(at % order);
    taps = std::max(taps, static_cast<Index>(held[at / order].size()) + kSpareTaps);
  }
  if (taps > std::min(kMostTaps, order * 3 / 4)) return false;

  const Shape& lengths = field.grid().shape();
  const Index shifts = shape.shifts - kPilots;
  const std::vector<Index> drawn = draw_taps(order, taps, random);
  std::vector<Generator> across = generators;
  across[0].order = 1;
  CosetShape rest = shape;
  rest.order = rows;
  rest.shifts = static_cast<int>(taps * shifts);
  Values sums(rows * rest.columns());
  fill_cosets(
      context, field, rest, across,
      moved_starts(lengths, starts + kPilots * lengths.size(), shifts, generators[0].step, drawn)
          .data(),
      scale, sums.data());

  const RowSolver solver(order, drawn, shifts);
  std::fill_n(values, shape.order * shape.columns(), 0.0);
  for (Index at = 0; at < shape.order; ++at)
    std::copy_n(&pilot[at * first.columns()], kPilots, values + at * shape.columns());
  for (Index row = 0; row < rows; ++row) {
    Complex* const own = &sums[row * rest.columns()];
    const Values solved = solver.solve(held[row], own);
    if (solved.size() != held[row].size() * shifts ||
        !(energy_of(own, rest.shifts) <= least * rest.shifts))
      return false;
    for (std::size_t i = 0; i < held[row].size(); ++i)
      std::copy_n(&solved[i * shifts], shifts,
                  values + (row * order + held[row][i]) * shape.columns() + kPilots);
  }
  return true;
}

}  // namespace dsft

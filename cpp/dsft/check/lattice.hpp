// An audit's places are c +- a +- b, for a random centre c, rows a and columns b. A model there is
// one small product of real matrices, and they catch a fault nearly as independent places would.
#pragma once

#include <algorithm>
#include <array>

#include "dsft/check/model.hpp"
#include "dsft/core/buffer.hpp"
#include "dsft/core/random.hpp"
#include "dsft/kernels/context.hpp"

namespace dsft {

/// Some of a model's tones, each with its twin's share, padded with zeros.
struct ToneBatch {
  static constexpr Index kMost = 128;

  Index count = 0;
  std::array<Index, kMost> bins;
  std::array<double, kMost> reals;
  std::array<double, kMost> imags;

  ToneBatch(const Model& model, Index first, const Signal& signal) {  // NOLINT(*-member-init)
    const Index known = std::min(kMost, static_cast<Index>(model.tones.size()) - first);
    count = round_up(known, 2 * Index{kPack});
    for (Index i = 0; i < count; ++i) {
      const Tone tone = i < known ? model.tones[first + i] : Tone();
      const double copies = model.copies_of(tone, signal);
      bins[i] = tone.index;
      reals[i] = tone.value.real() * copies;
      imags[i] = tone.value.imag() * copies;
    }
  }

  /// waves(cosines, sines) gives the tones' phases at a place. This is their sum there.
  template <class Waves>
  [[nodiscard]] Complex at(const Waves& waves) const {
    double cosines[kMost];
    double sines[kMost];
    waves(cosines, sines);
    Complex sum;
    for (Index i = 0; i < count; ++i) sum += times({reals[i], imags[i]}, {cosines[i], sines[i]});
    return sum;
  }
};

/// A model's values at the places, in the order [b][+b, -b][a][+a, -a].
class Lattice {
 public:
  static constexpr Index kRows = 12;
  static constexpr Index kColumns = 11;
  static constexpr Index kPlaces = 4 * kRows * kColumns;

  /// The steps are the rows, the columns and the centre.
  static constexpr Index kCentre = kRows + kColumns;
  using Steps = std::array<Index, kCentre + 1>;

  /// The places are worth this share of as many independent ones.
  static constexpr double kIndependence = 0.88;

  /// Draws the steps along one axis, and writes the places, `stride` apart.
  static Steps draw(Index length, Random& random, Index* places, Index stride) {
    Steps steps{};
    steps[kCentre] = random.below(length);
    for (Index i = 0; i < kCentre; ++i) steps[i] = random.below(length);
    // From below 0 to its place in [0, N), with no branch.
    const auto wrapped = [length](Index place) { return place + (length & (place >> 63)); };
    std::array<Index, 2 * kRows> middles{};
    for (Index row = 0; row < kRows; ++row) {
      middles[2 * row] = wrapped(steps[kCentre] + steps[row] - length);
      middles[2 * row + 1] = wrapped(steps[kCentre] - steps[row]);
    }
    for (Index column = 0; column < kColumns; ++column) {
      for (const Index step : {steps[kRows + column] - length, -steps[kRows + column]}) {
        for (Index i = 0; i < 2 * kRows; ++i) places[i * stride] = wrapped(middles[i] + step);
        places += 2 * kRows * stride;
      }
    }
    return steps;
  }

  /// waves(step, cosines, sines) gives the phases of the batch's tones over a step.
  template <class Waves>
  void add(Context& context, ToneBatch& batch, const Waves& waves) {
    double* const scratch = context.workspace.part<Scratch>().waves.reserve(
        (2 * kRows + 4 * kColumns) * ToneBatch::kMost);
    const Index count = batch.count;
    waves(kCentre, scratch, scratch + count);
    for (Index i = 0; i < count; ++i) {
      const Complex turned =
          times({batch.reals[i], batch.imags[i]}, {scratch[i], scratch[count + i]});
      batch.reals[i] = turned.real();
      batch.imags[i] = turned.imag();
    }
    for (Index row = 0; row < kRows; ++row)
      waves(row, scratch + 2 * row * count, scratch + (2 * row + 1) * count);
    double* const by_column = scratch + 2 * kRows * count;
    for (Index column = 0; column < kColumns; ++column) {
      double* own = by_column + 4 * column * count;
      waves(kRows + column, own, own + 2 * count);
      context.kernels.weigh_waves(batch.reals.data(), batch.imags.data(), count, own);
    }
    context.kernels.dot_rows(
        {scratch, 2 * kRows, by_column, 4 * kColumns, count, sums_[0][0][0][0]});
  }

  void subtract_from(Complex* samples) const {
    auto* left = reinterpret_cast<double*>(samples);
    for (const auto& [by_cosine, by_sine] : sums_) {
      for (Index part = 0; part < 2; ++part) {
        const double turn = part == 0 ? -1 : 1;  // a product with i takes the other part
        for (Index row = 0; row < kRows; ++row) {
          const double alike = by_cosine[part][row][0] - by_sine[part][row][1];
          const double unlike = by_cosine[part][row][0] + by_sine[part][row][1];
          const double together = by_cosine[1 - part][row][1] + by_sine[1 - part][row][0];
          const double apart = by_cosine[1 - part][row][1] - by_sine[1 - part][row][0];
          double* const at = left + 4 * row + part;
          at[0] -= alike + turn * together;
          at[2] -= unlike - turn * apart;
          at[4 * kRows] -= unlike + turn * apart;
          at[4 * kRows + 2] -= alike - turn * together;
        }
      }
      left += 8 * kRows;
    }
  }

 private:
  struct Scratch final : Workspace::Part {
    Buffer<double> waves;
    [[nodiscard]] Index bytes() const override { return waves.bytes(); }
  };

  double sums_[kColumns][2][2][kRows][2] = {};  // [b][cos, sin][real, imag][a][cos, sin]
};

}  // namespace dsft

// Nodes in, one filtered value per band out. For a node t, a window phi and c = b / bands:
//
//   y_b(t) = sum over j of x[j mod N] phi(t - j) exp(2 pi i c (t - j))
//
// One gather of the samples around t serves all the bands.
#pragma once

#include "dsft/core/buffer.hpp"
#include "dsft/filter/filter.hpp"
#include "dsft/kernels/context.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

/// Rows of positions, each an integer plus a fraction: a double would lose the fraction at large
/// N. The lanes of a row are whole-sample shifts of each other.
class Nodes {
 public:
  /// `lanes` is 1 or a multiple of kPack.
  void reset(const Filter& filter, Index length, Index rows, int lanes);

  /// Puts the row's nodes at `whole + shifts[lane] + fraction`; integers in [0, N), 0 <= fraction
  /// < 1.
  void set(Index row, Index whole, double fraction, const Index* shifts) {
    const bool nearer_to_next = taps_ % 2 == 1 && fraction >= 0.5;
    fractions_[row] = nearer_to_next ? fraction - 1 : fraction;
    const Index start = add_mod(whole, nearer_to_next ? next_lead_ : lead_, length_);
    for (Index lane = 0; lane < lanes_; ++lane) {
      starts_[row * lanes_ + lane] = add_mod(start, shifts[lane], length_);
    }
  }

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] int lanes() const { return lanes_; }
  [[nodiscard]] const Index* starts() const { return starts_.data(); }
  [[nodiscard]] const double* fractions() const { return fractions_.data(); }
  [[nodiscard]] Index bytes() const { return starts_.bytes() + fractions_.bytes(); }

 private:
  Buffer<Index> starts_;
  Buffer<double> fractions_;
  Index length_ = 0;
  Index rows_ = 0;
  int lanes_ = 0;
  int taps_ = 0;
  Index lead_ = 0;  // from a node to its first tap, mod N
  Index next_lead_ = 0;
};

/// Writes `scale` times y_b to out[row][band][lane]. With one lane, `out` needs room for a
/// multiple of kPack rows. Throws NonFiniteSample.
template <class T>
void apply_filter(Context& context, Source& source, const Filter& filter, const Nodes& nodes,
                  double scale, T* out);

}  // namespace dsft

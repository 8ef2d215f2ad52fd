// A DFT of any short length down each column of a strip. A length that is not smooth goes through
// Bluestein's convolution, at about four times the cost.
#pragma once

#include "dsft/dft/smooth_dft.hpp"

namespace dsft {

class ColumnDft {
 public:
  ColumnDft(const Kernels& kernels, Index length);

  [[nodiscard]] Index length() const { return length_; }

  /// The rows that a strip needs room for.
  [[nodiscard]] Index room() const { return smooth_.table().length; }

  /// Frequency f is left in row `rows()[f]`.
  [[nodiscard]] const Index* rows() const {
    return chirp_.empty() ? smooth_.table().rows : reversed_.data();
  }

  void transform(Complex* strip, Index width) const;

 private:
  const Kernels& kernels_;
  Index length_;
  SmoothDft smooth_;
  std::vector<Complex> chirp_;
  std::vector<Complex> spectrum_;  // of the chirp's conjugate, in the FFT's row order
  std::vector<Index> reversed_;
};

}  // namespace dsft

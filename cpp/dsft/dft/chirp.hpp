// exp(+-i pi j^2 / n) for j in [0, n). It is symmetric but for a sign, so only half is held.
#pragma once

#include "dsft/core/buffer.hpp"
#include "dsft/kernels/kernels.hpp"

namespace dsft {

class Chirp {
 public:
  Chirp(const Kernels& kernels, Index length, int sign);

  [[nodiscard]] Index length() const { return length_; }
  [[nodiscard]] Index bytes() const { return half_.bytes(); }

  void copy(Index first, Index count, Complex* out) const;

  /// Values from `first` on, which are put in `spare` unless they are held.
  const Complex* view(Index first, Index count, Complex* spare) const {
    if (first + count - 1 <= length_ / 2) return &half_[first];
    copy(first, count, spare);
    return spare;
  }

 private:
  Index length_;
  Buffer<Complex> half_;
};

}  // namespace dsft

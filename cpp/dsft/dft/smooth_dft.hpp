// Tables for a DFT whose length has no prime factor above 7. Costs O(n log n).
#pragma once

#include <vector>

#include "dsft/core/buffer.hpp"
#include "dsft/kernels/kernels.hpp"

namespace dsft {

/// exp(-2 pi i j / n) for j in [0, n).
std::vector<Complex> roots_of_unity(const Kernels& kernels, Index n);

class SmoothDft {
 public:
  SmoothDft(const Kernels& kernels, Index length);
  SmoothDft(const SmoothDft&) = delete;
  SmoothDft& operator=(const SmoothDft&) = delete;
  ~SmoothDft() = default;

  [[nodiscard]] FftTable table() const {
    return {length_, stages_.data(), static_cast<int>(stages_.size()), rows_.data()};
  }

 private:
  Index length_;
  std::vector<FftStage> stages_;
  Buffer<Complex> twiddles_;
  Buffer<Index> rows_;
};

}  // namespace dsft

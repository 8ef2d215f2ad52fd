// A few bins of a run of samples, as a product with a table. Each block is folded about its middle,
// which leaves a real cosine and a real sine for each pair of samples.
#pragma once

#include <vector>

#include "dsft/core/buffer.hpp"
#include "dsft/kernels/kernels.hpp"

namespace dsft {

class DirectSums {
 public:
  static constexpr Index kHalf = 256;
  static constexpr Index kRun = 2 * kHalf * kPack;

  /// Bins from 0 to length - 1.
  DirectSums(const Kernels& kernels, Index length, bool is_real, std::vector<Index> bins);

  [[nodiscard]] Index size() const { return count_; }

  /// Adds the part that kRun samples from `start` on, times `scale`, have in each bin. Returns
  /// their energy.
  double add(const double* parts, Index start, double scale, Complex* sums,
             Buffer<double>& scratch) const;

 private:
  const Kernels* kernels_;
  Index length_;
  bool is_real_;
  Index count_;
  std::vector<Index> bins_;       // padded to whole packs
  Buffer<double> table_;          // [cosine, sine][bin][pair]
  std::vector<Complex> middles_;  // [bin][block]: the phasor of the block's middle
};

}  // namespace dsft

// The DFT of an array in C order, in place, along any of its axes.
#pragma once

#include <map>

#include "dsft/core/grid.hpp"
#include "dsft/dft/dft.hpp"

namespace dsft {

/// It keeps its plans, for many arrays.
class AxesDft {
 public:
  /// For each sample, in the nanoseconds of peel/costs.hpp.
  static double cost_for(const Shape& shape);

  explicit AxesDft(Context& context) : context_(context), strips_(context.team.size()) {}

  /// Of data[outer][length][inner].
  void transform(Complex* data, Index outer, Index length, Index inner);

  /// Along the first so many axes.
  void transform(Complex* data, const Shape& shape, Index axes);

 private:
  void transform_long(Complex* data, Index outer, Index length, Index inner);

  Context& context_;
  std::map<Index, ColumnDft> plans_;
  std::vector<Buffer<Complex>> strips_;  // [worker]
  DftScratch scratch_;
};

}  // namespace dsft

// Many DFTs of one length at once: the columns of a matrix, whose number is a multiple of kPack.
#pragma once

#include "dsft/core/buffer.hpp"
#include "dsft/dft/column_dft.hpp"
#include "dsft/kernels/context.hpp"

namespace dsft {

/// Transforms each column of data[matrices][prime][columns] in place.
template <class T>
void transform_columns(Context& context, T* data, Index prime, Index columns, Index matrices = 1);

/// A smooth length's table. It lasts until the next call to this header.
FftTable smooth_table(Context& context, Index length);

/// Transforms each column in place, at a third of a prime length's cost. Input j is in row
/// `table.rows[j]`, and the output is in natural order.
template <class T>
void merge_columns(Context& context, const FftTable& table, T* data, Index columns);

/// A DFT of any length. It lasts until the next call to this header, and all threads may use it.
class AnyDft {
 public:
  AnyDft(Context& context, Index length);

  /// Input j belongs in row `input_rows()[j]`, or in row j if that is null.
  [[nodiscard]] const Index* input_rows() const { return smooth_.rows; }

  /// Transforms each column in place. The output is in natural order.
  void transform(Complex* data, Index columns, int worker) const;

 private:
  const Kernels& kernels_;
  FftTable smooth_;
  const ColumnDft* other_ = nullptr;
  Buffer<Complex>* scratch_ = nullptr;  // [worker]
};

}  // namespace dsft

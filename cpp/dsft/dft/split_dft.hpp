// A long DFT as two batches of short ones, each on strips that stay in the cache. It goes over the
// samples twice, and needs no memory besides its result.
#pragma once

#include <functional>

#include "dsft/core/buffer.hpp"
#include "dsft/core/team.hpp"
#include "dsft/dft/column_dft.hpp"

namespace dsft {

/// Writes windows of a DFT's input. With a team, any of its threads may call it.
using Load = std::function<void(const Windows&, Complex*)>;

/// What one transform at a time works in.
struct DftScratch {
  struct Strip {
    Buffer<Complex> values;
    Buffer<Complex> twiddles;
    Buffer<Index> starts;
  };
  Team* team = nullptr;       // none for one thread
  std::vector<Strip> strips;  // [worker]
  Buffer<Complex> padded;

  [[nodiscard]] Index bytes() const;
};

class SplitDft {
 public:
  /// The better of a length's two factors to begin with, or 0 if it has no good pair.
  static Index first_factor(Index length);

  SplitDft(const Kernels& kernels, Index length);

  [[nodiscard]] Index length() const { return first_.length() * second_.length(); }
  [[nodiscard]] Index bytes() const;

  /// `out` must not be what `load` reads.
  void transform(const Load& load, Complex* out, DftScratch& scratch) const;

 private:
  void first_step(Index column, const Load& load, Complex* out, DftScratch::Strip& strip) const;
  void second_step(Index column, Complex* out, DftScratch::Strip& strip) const;

  const Kernels& kernels_;
  ColumnDft first_;
  ColumnDft second_;
  Index width_;
  Buffer<Complex> by_column_;
  Buffer<Complex> by_strip_;  // [strip][frequency], unless that would be large
};

}  // namespace dsft

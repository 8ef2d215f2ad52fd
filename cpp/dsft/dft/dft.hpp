// The whole DFT of a signal of any length, real or complex. A length with a large prime factor goes
// through Bluestein's correlation.
#pragma once

#include <memory>
#include <optional>

#include "dsft/dft/chirp_dft.hpp"
#include "dsft/kernels/context.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

class Dft {
 public:
  /// The plan, from the workspace if it is there. Only the calling thread may ask.
  static std::shared_ptr<const Dft> of(Context& context, Index length, bool is_real);

  /// A bound on the memory that the plan and one transform take, with the result.
  static Index memory_for(Index length, bool is_real);

  /// The time of a transform, in the nanoseconds of peel/costs.hpp.
  static double cost_for(Index length, bool is_real);

  Dft(const Kernels& kernels, Index length, bool is_real);

  /// Of a real signal, bins 0 to length / 2.
  [[nodiscard]] Index bins() const { return is_real_ ? length_ / 2 + 1 : length_; }
  [[nodiscard]] Index bytes() const;

  /// `source` is in memory.
  void transform(Source& source, Complex* out, DftScratch& scratch) const;

  /// One double a sample if the plan is real, and else two.
  void transform(const double* parts, Complex* out, DftScratch& scratch) const;

 private:
  void untangle(Complex* out) const;

  const Kernels& kernels_;
  Index length_;
  bool is_real_;
  Index points_;   // of the complex DFT: half the length, if real samples go in pairs
  Index outputs_;  // that are needed of it
  std::optional<SplitDft> split_;
  std::optional<ChirpDft> chirp_;  // if there is none
  std::vector<Complex> steps_;     // the first twiddles of `untangle`
};

/// The unscaled DFT of any source, on the context's team. Counts the samples.
void transform_whole(Context& context, Source& source, Complex* out);

/// The DFT of a short vector.
std::vector<Complex> transform_vector(Context& context, const std::vector<Complex>& values);

}  // namespace dsft

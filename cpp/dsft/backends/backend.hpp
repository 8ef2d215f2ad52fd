// An unequally spaced sparse Fourier transform (USSFT), the paper's algorithm A. It sees the
// samples of periodic functions, never a vector.
#pragma once

#include <vector>

#include "dsft/core/random.hpp"
#include "dsft/core/spectrum.hpp"
#include "dsft/kernels/context.hpp"

namespace dsft {

/// A point of the period, in units of 2^-128 of it. Sums wrap for free.
using Point = Wide;

/// numerator / denominator of the period.
inline Point point_at(Index numerator, Index denominator) {
  const Ratio ratio = Ratio::of(numerator, denominator);
  return static_cast<Wide>(ratio.high) << 64 | ratio.low;
}

/// exp(2 pi i frequency point), with the angle reduced in integers.
inline Complex wave(Index frequency, Point point) {
  const auto turns = static_cast<std::int64_t>(static_cast<Wide>(frequency) * point >> 64);
  return std::polar(1.0, 2 * kPi * 0x1p-64 * static_cast<double>(turns));
}

/// Functions of the form sum of c_W exp(2 pi i W t), all sampled at the same nodes: the bands of
/// Algorithm 1, which then share each gather.
class Sampler {
 public:
  Sampler() = default;
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;
  virtual ~Sampler() = default;

  [[nodiscard]] virtual int functions() const = 0;
  [[nodiscard]] virtual Index bandwidth() const = 0;

  /// A function's frequencies are the `bandwidth` integers from this one on.
  [[nodiscard]] virtual Index lowest(int function) const = 0;

  /// The caller has a use for the terms from the first of these up to the second.
  [[nodiscard]] virtual std::pair<Index, Index> wanted(int function) const {
    return {lowest(function), lowest(function) + bandwidth()};
  }

  /// How many more nodes may be asked for.
  [[nodiscard]] virtual Index nodes_left() const { return kUnlimited; }

  /// The width of a row of values.
  [[nodiscard]] Index columns() const { return round_up(functions(), kPack); }

  /// Writes out[node][column]. `out` has room for a multiple of kPack rows. The values are scaled
  /// by a power of two where their squares would leave the range of a double.
  void sample(const Point* nodes, Index count, Complex* out);

  [[nodiscard]] double scale() const { return scale_; }

 private:
  virtual void evaluate(const Point* nodes, Index count, Complex* out) = 0;

  double scale_ = 1;
  bool scale_is_fixed_ = false;
};

/// Frequencies and coefficients, in the sampler's scale, for each function.
using Terms = std::vector<std::vector<Tone>>;

class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// Approximates each function by about `sparsity` terms. Sets `ran_out` if it stopped for want of
  /// nodes.
  virtual Terms run(Context& context, Sampler& sampler, Index sparsity, Random& random,
                    bool& ran_out) const = 0;
};

}  // namespace dsft

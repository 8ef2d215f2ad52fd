// Where samples come from: "give me these windows", a batch at a time.
#pragma once

#include <algorithm>

#include "dsft/core/parcel.hpp"
#include "dsft/kernels/kernels.hpp"
#include "dsft/source/signal.hpp"

namespace dsft {

/// What a pass is to add up.
struct SumRequest {
  std::vector<Index> bins;
  double scale = 1;
  bool wants_sketch = false;
};

/// Of all samples, each times the scale.
struct Sums {
  std::vector<Complex> bins;  // X[k], unscaled by N
  double energy = 0;
  double sizes = 0;  // the sum of |real| + |imag|, unscaled, and only if no bins were asked for
  std::vector<Complex> sketch;  // see pass/sketch.hpp
};

/// How a pass may be cut into pieces. See Reducer.
struct PassNeeds {
  Index unit = 1;
  Index stretch = 1;
  Index lead = 0;

  /// Where the samples begin that the piece from `first` on needs.
  [[nodiscard]] Index origin_of(Index first) const { return std::max<Index>(0, first - lead); }
};

/// A signal of one axis.
class Source : public Signal {
 public:
  [[nodiscard]] Index twin_of(Index k) const final { return negated(k, length()); }
  [[nodiscard]] bool stands_for_twin(Index k) const final { return twin_of(k) != k; }

  /// Writes the windows to `out`, one after another.
  virtual void read(const Windows& windows, Complex* out) = 0;

  /// Where the samples lie, for fetching them ahead; an empty layout if not in memory.
  [[nodiscard]] virtual SampleLayout layout() const { return {}; }

  /// As read(), but as doubles, for a source that is real.
  virtual void read_real(const Windows& windows, double* out);

  /// The same in the source's own kind: one double a sample if it is real, and else two.
  void read_parts(const Windows& windows, bool as_real, double* out) {
    as_real ? read_real(windows, out) : read(windows, reinterpret_cast<Complex*>(out));
  }

  /// Whether passes are to be made where the samples are, by `reduce_elsewhere`.
  [[nodiscard]] virtual bool lives_elsewhere() const { return false; }

  /// The window that the samples there still lack, as TaperedSource takes it; empty for none.
  [[nodiscard]] virtual std::vector<double> taper() const { return {}; }

  /// Cuts the signal into pieces, and puts those through the functions of pieces.hpp. Returns
  /// the sums in the order of their samples.
  virtual std::vector<Parcel> reduce_elsewhere(const Parcel& /*recipe*/,
                                               const PassNeeds& /*needs*/) {
    return {};
  }
};

/// Signal::rounding for samples of this type.
double rounding_of(Scalar scalar);

/// Throws NonFiniteSample for the first such one among the samples of these windows.
void require_finite(const Windows& windows, const Complex* samples, Index length);

/// Throws for a sum of these samples that is not finite: NonFiniteSample, else SignalOverflow.
[[noreturn]] void reject_non_finite(const Windows& windows, const Complex* samples, Index length);

/// The same for a sum of all samples.
[[noreturn]] void reject_non_finite(Source& source);

}  // namespace dsft

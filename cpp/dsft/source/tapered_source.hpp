// A signal times a window that spans all of it, applied only to the samples read.
#pragma once

#include <algorithm>
#include <vector>

#include "dsft/source/source.hpp"

namespace dsft {

class TaperedSource final : public Source {
 public:
  /// The window at sample j is this Chebyshev series in 2 u^2 - 1, where u = 2 j / N - 1.
  TaperedSource(const Kernels& kernels, Source& source, const std::vector<double>& series)
      : TaperedSource(kernels, source, series, 0, source.length()) {}

  /// For the piece from `origin` on of a signal of `whole` samples.
  TaperedSource(const Kernels& kernels, Source& piece, const std::vector<double>& series,
                Index origin, Index whole)
      : kernels_(kernels), source_(piece), series_(series), origin_(origin), whole_(whole) {}

  [[nodiscard]] Index length() const override { return source_.length(); }
  [[nodiscard]] bool in_memory() const override { return source_.in_memory(); }
  [[nodiscard]] bool is_real() const override { return source_.is_real(); }
  [[nodiscard]] double rounding() const override { return source_.rounding(); }
  [[nodiscard]] double added_error() const override { return 1e-14; }
  [[nodiscard]] SampleLayout layout() const override { return source_.layout(); }
  [[nodiscard]] Index window_overhead() const override { return source_.window_overhead(); }
  [[nodiscard]] bool lives_elsewhere() const override { return source_.lives_elsewhere(); }
  [[nodiscard]] std::vector<double> taper() const override { return series_; }

  std::vector<Parcel> reduce_elsewhere(const Parcel& recipe, const PassNeeds& needs) override {
    return source_.reduce_elsewhere(recipe, needs);
  }

  void read(const Windows& windows, Complex* out) override {
    source_.read(windows, out);
    const Index n = length();
    const double step = 2 / static_cast<double>(whole_);
    for (Index window = 0; window < windows.count; ++window) {
      Index start = windows.starts[window];
      for (Index left = windows.width; left > 0; start = 0) {
        const Index run = std::min(left, n - start);
        kernels_.taper(series_.data(), static_cast<int>(series_.size()),
                       static_cast<double>(2 * (origin_ + start) - whole_) * step / 2, step, run,
                       out);
        out += run;
        left -= run;
      }
    }
  }

 private:
  const Kernels& kernels_;
  Source& source_;
  const std::vector<double>& series_;
  Index origin_;
  Index whole_;
};

}  // namespace dsft

// A few neighbouring bins, as something to fit modes to.
#pragma once

#include "dsft/modes/least_squares.hpp"
#include "dsft/modes/residual.hpp"

namespace dsft {

/// Plain bins weight all samples alike. Tapered ones, of the record under a Hann window, see little
/// of its ends and little of lines that are a few bins away.
enum class View : std::uint8_t { kPlain, kTapered };

/// A steady tone on a bin has the same size in both views, and white noise this much more power.
inline constexpr double kTaperedNoise = 1.5;

constexpr Complex tapered_at(const Complex* plain) {
  return {plain[0].real() - (plain[-1].real() + plain[1].real()) / 2,
          plain[0].imag() - (plain[-1].imag() + plain[1].imag()) / 2};
}

class Patch final : public Observations {
 public:
  /// Of the span, what is usable.
  Patch(const Residual& residual, Span span, View view)
      : residual_(&residual), span_(residual.usable(span)), view_(view) {}

  [[nodiscard]] Span span() const { return span_; }
  [[nodiscard]] Index size() const override { return span_.size(); }
  void respond(const Mode& mode, Complex* value, Complex* slope) const override;
  [[nodiscard]] bool shows_mirror(const Mode& mode) const override;

  [[nodiscard]] std::vector<Complex> read() const;

 private:
  const Residual* residual_;
  Span span_;
  View view_;
};

}  // namespace dsft

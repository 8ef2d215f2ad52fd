// How a line's size goes over time, from the bins around it.
#pragma once

#include "dsft/kernels/context.hpp"
#include "dsft/lines/line.hpp"

namespace dsft {

class Envelope {
 public:
  /// `bins` are plain, and centred on the line; `noise` is their floor.
  Envelope(Context& context, std::vector<Complex> bins, double noise);

  /// The mean fourth power over the squared mean square: 1 if the size is constant.
  [[nodiscard]] double kurtosis() const;

  /// Sets the peak amplitude of a line that varies, and makes it decaying if it rings down from
  /// some moment on.
  void describe(Line& line) const;

 private:
  [[nodiscard]] double peak_power() const;

  std::vector<double> powers_;  // at even times
  double noise_;                // in each of those
};

}  // namespace dsft

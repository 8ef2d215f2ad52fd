// A mode's tail is smooth, and shows in no mean spectrum. So subtracting it changes only the peaks
// near it.
#pragma once

#include "dsft/lines/detect/cfar.hpp"

namespace dsft::lines {

class KnownPeaks {
 public:
  KnownPeaks(const Spectra& spectra, Index length);

  /// Those of the detector's level, in rising order. They hold until some are forgotten.
  std::vector<const Peak*> of(int level, const Cfar& cfar);

  void forget_near(const Modes& modes);

 private:
  const Spectra& spectra_;
  Index length_;
  std::vector<std::vector<std::optional<std::vector<Peak>>>> runs_;  // [level][run of cells]
};

}  // namespace dsft::lines

// The windows that a hash may choose from, made as they are needed.
#pragma once

#include <deque>

#include "dsft/filter/kaiser.hpp"
#include "dsft/peel/hash.hpp"

namespace dsft {

/// A window is exact if its leakage is lost in the signal's rounding.
inline bool is_exact(const KaiserShape& window, const Signal& signal) {
  return window.leak <= tuning::kExactLeakShare * signal.rounding();
}

class WindowStore {
 public:
  /// The cheapest that meets the need at this resolution. With no need, the exact one.
  const KaiserShape& choose(const Signal& signal, const Need& need, double resolution) {
    for (std::size_t level = 0;; ++level) {
      if (level == windows_.size())
        windows_.emplace_back(tuning::kWindows[level].taps_per_band, tuning::kWindows[level].beta);
      const KaiserShape& window = windows_[level];
      if (level + 1 == tuning::kWindows.size() || is_exact(window, signal) ||
          (window.leak * need.largest * std::sqrt(resolution) < need.most_leak &&
           window.leaked_energy <= need.most_leaked_energy))
        return window;
    }
  }

 private:
  std::deque<KaiserShape> windows_;
};

}  // namespace dsft

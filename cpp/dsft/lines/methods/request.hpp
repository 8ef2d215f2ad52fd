// What a method is asked for, and what it gives.
#pragma once

#include "dsft/core/spectrum.hpp"
#include "dsft/lines/resolve.hpp"

namespace dsft::lines {

/// When a survey gives way to the whole spectrum, with Stop::kRivalIsCheaper.
enum class GiveWay : std::uint8_t {
  kNever,
  kIfUnsteady,   // if it meets more than steady lines in noise
  kIfUnsettled,  // also if it may have missed a line
};

struct LineRequest {
  Index count = 1;
  double low = 0;  // in bins
  double high = 0;
  bool verify = false;
  Index max_samples = kUnlimited;
  Index max_unasked_pass = 0;
  Index window_overhead = 0;  // as for a Source
  GiveWay give_way = GiveWay::kNever;
  std::vector<Index> hints;  // if any: the bins at which to look
};

/// So many lines are resolved whatever is asked, so that a shorter list is only cut.
inline constexpr Index kFewestResolved = 20;

/// In units of `scale` times the signal's.
struct Outcome : Resolved {
  Search search;
  double scale = 0;  // 0 if every sample was
  Backdrop backdrop;
  Stop stop = Stop::kConverged;
  double blind_spot = 0;
  double beta = 0;  // of a window whose leakage stays under the noise
};

/// `largest` is the size of the largest bin but the first, and `offset` that of the first.
inline Search search_for(const LineRequest& request, const Source& source, double largest,
                         double offset) {
  const double least =
      std::max(kDynamicRange * largest, source.rounding() * std::max(largest, offset));
  return {source.length(), source.is_real(), std::max(request.count, kFewestResolved),
          request.count,   request.low,      request.high,
          least,           largest,          std::max(64.0, request.high - request.low)};
}

}  // namespace dsft::lines

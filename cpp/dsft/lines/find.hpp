// The strongest lines of a signal: from a survey of a few blocks, or from its whole spectrum.
#pragma once

#include "dsft/core/spectrum.hpp"
#include "dsft/kernels/context.hpp"
#include "dsft/lines/picture.hpp"
#include "dsft/source/source.hpp"

namespace dsft {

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
  GiveWay give_way = GiveWay::kNever;
  std::vector<Index> hints;  // if any: the bins at which to look
};

/// In the signal's units: a real signal's lines are cosines.
struct Lines : Found {
  Picture picture;
  Stop stop = Stop::kConverged;
  double blind_spot = 0;
};

Lines lines_from_whole(Context& context, Source& source, const LineRequest& request);

Lines lines_from_survey(Context& context, Source& source, const LineRequest& request,
                        std::uint64_t seed);

}  // namespace dsft

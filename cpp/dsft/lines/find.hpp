// The strongest lines of a signal: from a survey of a few blocks, or from its whole spectrum.
#pragma once

#include <optional>

#include "dsft/lines/methods/request.hpp"
#include "dsft/lines/report/picture.hpp"

namespace dsft::lines {

/// In the signal's units: a real signal's lines are cosines.
struct LineList {
  Lines lines;
  Bounds limit;  // in rising order, over the band
  Complex offset;
  Picture picture;
  Stop stop = Stop::kConverged;
  double blind_spot = 0;
  double trend = 0;     // its rms
  double rounding = 0;  // smaller lines were taken for that
};

LineList lines_from_whole(Context& context, Source& source, const LineRequest& request);

/// Far faster, but it gives nothing unless as many steady lines dominate the rest.
std::optional<LineList> lines_if_dominant(Context& context, Source& source,
                                          const LineRequest& request, bool has_picture);

LineList lines_from_survey(Context& context, Source& source, const LineRequest& request,
                           std::uint64_t seed);

}  // namespace dsft::lines

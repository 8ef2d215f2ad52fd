// Frames from a pass over all samples.
#pragma once

#include "dsft/pass/frames.hpp"
#include "dsft/pass/stream.hpp"

namespace dsft {

Frames tile(Context& context, Source& source, const FrameRequest& request);

std::unique_ptr<Reducer> frames_from(Context& context, Parcel& recipe);

}  // namespace dsft

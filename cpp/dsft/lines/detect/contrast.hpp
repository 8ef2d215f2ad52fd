// Tests of a hump that hold even if the noise comes in clicks, which make humps of their own.
#pragma once

#include "dsft/lines/observe/bins.hpp"

namespace dsft::lines {

/// How far some bins stand above their like at many other frequencies: in what they have of a
/// shape or, if that is empty, in power. It is known as well as noise is from `kContrastLooks`.
double contrast_of(const Bins& bins, Span span, const Values& shape = {});

inline constexpr double kContrastLooks = 64;

/// Whether they hold more than both flanks for much of the time, and so between any clicks.
bool outlasts_flanks(Context& context, const Bins& bins, Span span);

}  // namespace dsft::lines

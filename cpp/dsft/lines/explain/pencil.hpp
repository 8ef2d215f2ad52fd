// The matrix pencil method: all the modes of a band at once, with no starting
// guess.
//
// It is used on bins, as a Loewner pencil. The divided differences
// between even and odd bins make a matrix whose rank is the number of modes, and whose columns are
// spanned by 1 / (k - pole). Multiplying those by k turns each into `pole` times itself, plus a
// constant.
#pragma once

#include "dsft/lines/observe/band.hpp"

namespace dsft::lines {

/// The fewest poles that leave only noise of this power a bin, or at most `misfit` in all. None if
/// that takes so many that they could spell any bins. `bins` is [row][bin], and the rows share
/// poles.
Values pencil_poles(const Values& bins, Index rows, double noise, double misfit);

/// The pole of the tallest bin, from its two neighbours (Jacobsen's formula).
Complex tallest_pole(const Values& bins, Index rows);

}  // namespace dsft::lines

// A wave of few periods. Its harmonics lie too close for any window or the pencil to part them, so
// its period is found in time (as by the YIN method), and gives the fitter its
// guesses.
#pragma once

#include "dsft/lines/observe/record.hpp"

namespace dsft::lines {

/// Of a real record. `modes` holds its offset, and gains the harmonics, which are subtracted.
void explain_harmonics(Context& context, Record& record, const Search& search, Modes& modes);

}  // namespace dsft::lines

// Polishes modes on a band.
#pragma once

#include "dsft/lines/explain/descent.hpp"
#include "dsft/lines/observe/band.hpp"

namespace dsft::lines {

/// Returns what the modes leave of `data`, which has no background. Each mode gets the errors that
/// white noise of unit power would cause. With more `patience` it takes so many times the steps.
Values polish(const Band& band, const Values& data, Modes& modes, int patience = 1);

/// The same with their frequencies and decays as they are.
Values solve_amplitudes(const Band& band, const Values& data, Modes& modes);

/// The real numbers that the fit chooses for a mode.
Index parameters_of(const Band& band, const Mode& mode);

}  // namespace dsft::lines

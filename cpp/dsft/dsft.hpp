// The engine for C++ programs. These functions, and what they return, are stable.
#pragma once

#include "dsft/core/spectrum.hpp"

namespace dsft {

/// The `count` largest bins of X[k] = sum of x[j] exp(-2 pi i j k / length), by peeling, with the
/// Python package's defaults. Spectrum::stop says whether the promise was kept. Throws
/// std::invalid_argument for a bad size or a sample that is not finite.
Spectrum sfft(const Complex* samples, Index length, Index count, std::uint64_t seed = 0);

/// The same over all axes of an array in C order. Where peeling would read about every sample, it
/// takes the whole DFT.
SpectrumND sfftn(const Complex* samples, const std::vector<Index>& shape, Index count,
                 std::uint64_t seed = 0);

}  // namespace dsft

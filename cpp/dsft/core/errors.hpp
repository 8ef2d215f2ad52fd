// What the engine throws, besides std::invalid_argument and std::bad_alloc.
#pragma once

#include <cmath>
#include <stdexcept>
#include <string>

#include "dsft/core/types.hpp"

namespace dsft {

class NonFiniteSample : public std::invalid_argument {
 public:
  NonFiniteSample(Index index, Complex value) : NonFiniteSample(std::to_string(index), value) {}
  NonFiniteSample(const std::string& index, Complex value)
      : std::invalid_argument(
            std::string("the signal has ") +
            (std::isnan(value.real()) || std::isnan(value.imag()) ? "a NaN" : "an infinity") +
            " at index " + index +
            "; replace such samples first, for example with numpy.nan_to_num") {}
};

class SignalOverflow : public std::invalid_argument {
 public:
  SignalOverflow()
      : std::invalid_argument("the signal's transform overflows double precision; scale it down") {}
};

inline bool is_finite(Complex z) { return std::isfinite(z.real()) && std::isfinite(z.imag()); }

}  // namespace dsft

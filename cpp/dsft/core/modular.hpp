// Exact arithmetic modulo N. Every phase k*j/N in the engine goes through Ratio.
#pragma once

#include <utility>

#include "dsft/core/types.hpp"

namespace dsft {

constexpr Index mod(Index a, Index n) {
  if (a >= 0 && a < n) return a;
  const Index rest = a % n;
  return rest < 0 ? rest + n : rest;
}

/// a + b mod n, for a and b in [0, n).
constexpr Index add_mod(Index a, Index b, Index n) { return a + b >= n ? a + b - n : a + b; }

/// -a mod n, for a in [0, n).
constexpr Index negated(Index a, Index n) { return a == 0 ? 0 : n - a; }

/// a * b mod n, while |a * b / n| < 2^50. The floating quotient is then off by at most one, and
/// the wrapped products hold the rest exactly; a 128-bit division would take five times as long.
constexpr Index mul_mod(Index a, Index b, Index n) {
  const double ratio = static_cast<double>(a) * static_cast<double>(b) / static_cast<double>(n);
  const auto quotient = static_cast<std::uint64_t>(static_cast<Index>(ratio));
  auto rest = static_cast<Index>(static_cast<std::uint64_t>(a) * static_cast<std::uint64_t>(b) -
                                 quotient * static_cast<std::uint64_t>(n));
  rest += rest < 0 ? n : 0;
  rest += rest < 0 ? n : 0;
  return rest >= n ? rest - n : rest;
}

constexpr Index pow_mod(Index base, Index exponent, Index n) {
  Index result = 1 % n;
  for (; exponent > 0; exponent /= 2) {
    if (exponent % 2 == 1) result = mul_mod(result, base, n);
    base = mul_mod(base, base, n);
  }
  return result;
}

/// The x in [0, n) with a * x = 1 mod n, for coprime a and n.
inline Index inverse_mod(Index a, Index n) {
  Index rest = n;
  Index next_rest = mod(a, n);
  Index factor = 0;
  Index next_factor = 1;
  while (next_rest != 0) {
    const Index quotient = rest / next_rest;
    rest = std::exchange(next_rest, rest - quotient * next_rest);
    factor = std::exchange(next_factor, factor - quotient * next_factor);
  }
  return mod(factor, n);
}

/// The fraction j/n to 128 binary places, so that k*j/n mod 1 costs two multiplications.
struct Ratio {
  std::uint64_t high = 0;
  std::uint64_t low = 0;

  static Ratio of(Index j, Index n) {
    const auto divisor = static_cast<Wide>(n);
    const Wide numerator = static_cast<Wide>(mod(j, n)) << 64;
    const Wide quotient = numerator / divisor;
    return {static_cast<std::uint64_t>(quotient),
            static_cast<std::uint64_t>(((numerator - quotient * divisor) << 64) / divisor)};
  }

  /// k*j/n mod 1, to 2^-63, for k >= 0. Always inlined, since the kernels call it.
  [[nodiscard, gnu::always_inline]] Turns times(Index k) const {
    const auto factor = static_cast<std::uint64_t>(k);
    return factor * high + static_cast<std::uint64_t>((static_cast<Wide>(factor) * low) >> 64);
  }
};

/// In [-1/2, 1/2).
constexpr double signed_circles(Turns turns) {
  return static_cast<double>(static_cast<std::int64_t>(turns)) * 0x1p-64;
}

/// exp(2 pi i turns), for a few; the kernels do many.
inline Complex phasor_of(Turns turns) { return std::polar(1.0, 2 * kPi * signed_circles(turns)); }

/// The nearest integer to x, for |x| < 2^51, without a call into the C library.
constexpr double nearest(double x) { return (x + 0x1.8p52) - 0x1.8p52; }

}  // namespace dsft

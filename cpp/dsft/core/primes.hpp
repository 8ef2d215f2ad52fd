// Primes and smooth numbers, at the sizes of a short DFT.
#pragma once

#include <vector>

#include "dsft/core/types.hpp"

namespace dsft {

bool is_prime(Index n);

/// Whether n has no prime factor above 7.
bool is_smooth(Index n);

/// With no factor of `coprime_to`; 0 if there is none below twice `at_least`.
Index next_smooth(Index at_least, Index coprime_to = 1);

/// The divisors of n up to `most`, in rising order. Primes above 2^14 are not told apart.
std::vector<Index> divisors_of(Index n, Index most);

struct PrimePower {
  Index prime = 0;
  Index power = 0;
};

/// The largest power of each prime factor. Primes above 2^14 are not told apart.
std::vector<PrimePower> prime_powers(Index n);

Index next_prime(Index at_least);

/// The first prime p from `at_least` on whose p - 1 is smooth: its DFT needs no padding.
Index next_fast_prime(Index at_least);

/// `count` consecutive primes, or fast primes, that do not divide `coprime_to`.
std::vector<Index> primes_from(Index at_least, Index count, bool fast, Index coprime_to);

/// The distinct prime factors of n, in rising order.
std::vector<Index> prime_factors(Index n);

Index primitive_root(Index prime);

}  // namespace dsft

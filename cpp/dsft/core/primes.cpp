#include "dsft/core/primes.hpp"

#include <algorithm>

#include "dsft/core/modular.hpp"

namespace dsft {

bool is_prime(Index n) {
  if (n < 4) return n > 1;
  if (n % 2 == 0) return false;
  for (Index divisor = 3; divisor * divisor <= n; divisor += 2) {
    if (n % divisor == 0) return false;
  }
  return true;
}

bool is_smooth(Index n) {
  if (n < 1) return false;
  while (n % 2 == 0) n /= 2;
  while (n % 3 == 0) n /= 3;
  while (n % 5 == 0) n /= 5;
  while (n % 7 == 0) n /= 7;
  return n == 1;
}

Index next_smooth(Index at_least, Index coprime_to) {
  const Index none = 2 * std::max<Index>(at_least, 1);
  const auto usable = [&](Index prime) { return coprime_to % prime != 0; };
  const bool twos = usable(2);
  const Index by[] = {usable(3) ? 3 : 0, usable(5) ? 5 : 0, usable(7) ? 7 : 0};
  Index best = none;
  for (Index sevens = 1; sevens > 0 && sevens < best; sevens *= by[2]) {
    for (Index fives = sevens; fives > 0 && fives < best; fives *= by[1]) {
      for (Index odd = fives; odd > 0 && odd < best; odd *= by[0]) {
        Index candidate = odd;
        while (twos && candidate < at_least) candidate *= 2;
        if (candidate >= at_least) best = std::min(best, candidate);
      }
    }
  }
  return best == none ? 0 : best;
}

std::vector<PrimePower> prime_powers(Index n) {
  constexpr Index kLargestTried = 1 << 14;
  std::vector<PrimePower> powers;
  for (Index prime = 2; n > 1; prime += prime == 2 ? 1 : 2) {
    if (prime * prime > n || prime > kLargestTried) prime = n;
    Index power = 1;
    for (; n % prime == 0; n /= prime) power *= prime;
    if (power > 1) powers.push_back({prime, power});
  }
  return powers;
}

std::vector<Index> divisors_of(Index n, Index most) {
  std::vector<Index> divisors = {1};
  for (const auto [prime, largest] : prime_powers(n)) {
    const std::size_t known = divisors.size();
    for (Index power = 1; power < largest;) {
      power *= prime;
      for (std::size_t i = 0; i < known; ++i) {
        if (divisors[i] * power <= most) divisors.push_back(divisors[i] * power);
      }
    }
  }
  std::sort(divisors.begin(), divisors.end());
  return divisors;
}

Index next_prime(Index at_least) {
  while (!is_prime(at_least)) ++at_least;
  return at_least;
}

Index next_fast_prime(Index at_least) {
  if (at_least <= 2) return 2;
  Index odd = at_least | 1;
  while (!is_smooth(odd - 1) || !is_prime(odd)) odd += 2;
  return odd;
}

std::vector<Index> primes_from(Index at_least, Index count, bool fast, Index coprime_to) {
  std::vector<Index> primes;
  for (Index prime = at_least; static_cast<Index>(primes.size()) < count; ++prime) {
    prime = fast ? next_fast_prime(prime) : next_prime(prime);
    if (coprime_to % prime != 0) primes.push_back(prime);
  }
  return primes;
}

std::vector<Index> prime_factors(Index n) {
  std::vector<Index> factors;
  for (Index divisor = 2; divisor * divisor <= n; ++divisor) {
    if (n % divisor == 0) factors.push_back(divisor);
    while (n % divisor == 0) n /= divisor;
  }
  if (n > 1) factors.push_back(n);
  return factors;
}

Index primitive_root(Index prime) {
  const std::vector<Index> factors = prime_factors(prime - 1);
  for (Index root = 1;; ++root) {
    const auto shortens = [&](Index f) { return pow_mod(root, (prime - 1) / f, prime) == 1; };
    if (std::none_of(factors.begin(), factors.end(), shortens)) return root;
  }
}

}  // namespace dsft

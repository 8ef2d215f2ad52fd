"""The moduli of Iwen's Algorithm 3 and of its random forms, and what they will cost."""

import functools
import itertools
import math
from dataclasses import dataclass

from dsft import _engine
from dsft._transforms.paper.methods import DMSFT

_SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41)

# GFFT may take any power of the first few in their place.
_POWERS = ((1, 2, 4, 8, 16, 32), (1, 3, 9, 27), (1, 5, 25))
_GFFT_SPARE_PRIMES = 2

# Pools, in multiples of s L. At most 2 s L moduli are bad for any one frequency, so the smallest
# pool has a good majority, and a draw from a larger one very likely has.
_DETERMINISTIC_POOL = 4
_MONTE_CARLO_POOLS = (8, 14, 24)


@dataclass(frozen=True)
class Moduli:
    """A pool of consecutive primes. Sizes are estimated without listing it, as it may be vast."""

    bandwidth: int
    first: int
    pool: int
    draws: int
    votes: int
    smalls: tuple[int, ...] = _SMALL_PRIMES
    is_gfft: bool = False

    def depth(self, modulus: float) -> int:
        """Return how many small numbers this modulus needs to tell the frequencies apart."""
        depth = len(self.smalls) * self.is_gfft
        while not self.is_gfft and modulus * math.prod(self.smalls[:depth]) < self.bandwidth:
            depth += 1
        return depth

    def nodes_of(self, modulus: float) -> float:
        return modulus * (1 + sum(t - 1 for t in self.smalls[: self.depth(modulus)]))

    def typical(self) -> list[float]:
        """Return moduli from evenly spread ranks of the pool, by the prime number theorem."""
        steps = 16
        moduli = []
        modulus = float(self.first)
        for _ in range(steps):
            gap = self.pool / steps * math.log(modulus + self.pool / steps)
            moduli.append(modulus + gap / 2)
            modulus += gap
        return moduli

    def estimated_nodes(self) -> float:
        typical = self.typical()
        return self.draws * sum(map(self.nodes_of, typical)) / len(typical)

    def estimated_rows(self) -> float:
        """Return the rows of values, one a band, that are held at once."""
        typical = self.typical()
        kept = max(2, sum(self.smalls) * self.is_gfft)  # with the candidates
        in_use = 2 * max(self.smalls[: self.depth(self.first)], default=1) * typical[-1]
        return self.draws * kept * sum(typical) / len(typical) + in_use

    def listed(self) -> list[int]:
        # A modulus that divides N would put a bin and its aliases in one bucket.
        return _engine.primes_from(self.first, self.pool, self.is_gfft, self.bandwidth)

    def most_nodes(self, primes: list[int]) -> int:
        return int(sum(sorted(map(self.nodes_of, primes))[-self.draws :]))

    def backend(self, primes: list[int]) -> _engine.Backend:
        depths = [self.depth(prime) for prime in primes]
        return _engine.residue_backend(
            primes, depths, list(self.smalls), self.draws, self.votes, self.is_gfft
        )


@functools.cache
def _sets_of_smalls() -> list[tuple[int, tuple[int, ...]]]:
    """Return products and their factors, each the largest for the nodes that it costs.

    All have 7 and 11, whose grids are fine enough to give the coefficients.
    """
    sets = (
        tuple(sorted({*powers, *_SMALL_PRIMES[len(_POWERS) : end]} - {1}, reverse=True))
        for powers in itertools.product(*_POWERS)
        for end in range(len(_POWERS) + 2, len(_SMALL_PRIMES) + 1)
    )
    best: list[tuple[int, tuple[int, ...]]] = []
    for smalls in sorted(sets, key=lambda each: (sum(each) - len(each), -math.prod(each))):
        if not best or math.prod(smalls) > best[-1][0]:
            best.append((math.prod(smalls), smalls))
    return best


def for_gfft(bandwidth: int, s: int, method: DMSFT, bands: int) -> Moduli:
    """A band need only tell the frequencies of its own passband apart."""
    # Each further prime makes a bin about seven times less likely to go unnamed.
    draws = method.primes or 5 + math.floor(math.log(max(s, 10) / 10, 7))
    first = max(math.ceil(method.oversampling * s), _above_small_primes(bandwidth), 17)
    smalls = next(
        each for size, each in _sets_of_smalls() if first * size * bands > bandwidth + bands
    )
    first = max(first, 1 + max(set(smalls) & set(_SMALL_PRIMES)))
    return Moduli(
        bandwidth, first, draws + _GFFT_SPARE_PRIMES, draws, (draws + 1) // 2, smalls, True
    )


def for_theorem(bandwidth: int, s: int, failure: float) -> Moduli:
    """Return the cheapest moduli for which the guarantee holds, but for a chance of ``failure``.

    Two frequencies collide under at most L = floor(log(N) / log(s_1)) moduli. Any s_1 >= s will
    do, so each L is tried with its smallest.
    """
    s = max(s, 2)
    least = max(s, _above_small_primes(bandwidth))
    choices = []
    for collisions in range(1, max(2, bandwidth.bit_length() // 2)):
        first = max(least, math.floor(bandwidth ** (1 / (collisions + 1))) - 1)
        while first ** (collisions + 1) <= bandwidth:
            first += 1
        pool = _DETERMINISTIC_POOL * s * collisions + 1
        choices.append(Moduli(bandwidth, first, pool, pool, votes=pool // 2 + 1))
        for multiple in _MONTE_CARLO_POOLS if failure else ():
            pool = multiple * s * collisions + 1
            draws = min(pool, _draws_for(2 / multiple, math.log(bandwidth) - math.log(failure)))
            choices.append(Moduli(bandwidth, first, pool, draws, votes=draws // 2 + 1))
    return min(choices, key=Moduli.estimated_nodes)


def _draws_for(bad_share: float, surprise: float) -> int:
    """Return an odd count of draws whose majority is bad with a chance below exp(-surprise)."""
    divergence = -math.log(4 * bad_share * (1 - bad_share)) / 2
    return math.ceil(surprise / divergence) | 1  # Chernoff's bound


def _above_small_primes(bandwidth: int) -> int:
    """Return a number above every small prime that a modulus of that size would need."""
    product = 1
    for prime in _SMALL_PRIMES:
        if product * prime >= bandwidth:
            return prime
        product *= prime
    raise AssertionError("the small primes span every allowed length")

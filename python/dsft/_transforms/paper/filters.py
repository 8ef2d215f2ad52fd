"""The width, the length and the bands of the Gaussian filter (lines 2 to 4 of Algorithm 1)."""

import math
from typing import NamedTuple

from dsft._transforms.paper.methods import DMSFT, Deterministic, MonteCarlo

TAU = 1 / 3
SHORTEST_IN_THEOREM = 36

# The filter is as small this far from a band's centre, in cycles a sample, as where its taps end.
# At 1/2 a band is band-limited. GFFT takes an alias for just another tone, so it can afford more.
_BAND_LIMITED_REACH = 0.5
_GFFT_REACH = 0.65

_LEAST_PASSBAND_GAIN = 0.6


class Gaussian(NamedTuple):
    sigma: float
    """In samples: ``c1 * n / (2 * pi)``."""
    kappa: int
    bands: int


def alpha_for(r: float) -> float:
    """Return the least alpha that Lemma 3 allows for beta = 6 sqrt(r)."""
    return 6 * math.sqrt(2 * r / math.log(1 / (TAU * math.sqrt(2 * math.pi))))


def for_theorem(n: int, method: Deterministic | MonteCarlo) -> Gaussian:
    """Return the filter of Theorem 4. A signal too short for it gets that of the shortest."""
    length = max(n, SHORTEST_IN_THEOREM)
    if method.r > length / SHORTEST_IN_THEOREM:
        raise ValueError(
            f"r must be at most n / 36 = {length / SHORTEST_IN_THEOREM:.3g}, not {method.r}"
        )
    log_n = math.log(length)
    return Gaussian(
        sigma=6 * math.sqrt(method.r * log_n) / (2 * math.pi),
        kappa=math.ceil(6 * method.r / (math.sqrt(2) * math.pi) * log_n) + 1,
        bands=_band_count(alpha_for(method.r) * math.sqrt(log_n) / 2),
    )


def for_gfft(method: DMSFT) -> Gaussian:
    return _balanced(method.kappa, _GFFT_REACH)


def band_limited(kappa: int) -> Gaussian:
    return _balanced(kappa, _BAND_LIMITED_REACH)


def _balanced(kappa: int, reach: float) -> Gaussian:
    """Balance truncation against aliasing, then take as few bands as that allows."""
    sigma = math.sqrt((kappa + 0.5) / (2 * math.pi * reach))
    half_band = math.sqrt(-math.log(_LEAST_PASSBAND_GAIN) / 2) / (math.pi * sigma)
    return Gaussian(sigma, int(kappa), _band_count(1 / (2 * half_band)))


def _band_count(at_least: float) -> int:
    """Return a count that suits the engine: four times a number with only small factors."""
    packs = math.ceil(at_least / 4)
    while (2 * 3 * 5 * 7) ** 16 % packs:
        packs += 1
    return 4 * packs

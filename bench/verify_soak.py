"""Count the calls with `verify=True` that leave out a larger bin than they should.

A call fails if, with no warning, a bin outside its result is larger than one inside or than
`detection_limit`.
"""

import argparse
import multiprocessing
import warnings
from collections.abc import Callable

import numpy as np
import tables
from numpy.random import Generator
from signals import (
    FAMILIES,
    Samples,
    add_noise,
    random_bins,
    synthesize,
    white_noise,
)

import dsft

# Sizes that differ by less than this share of the largest bin are a tie.
TIE = 1e-11


def near_ties(rng: Generator, n: int, s: int) -> Samples:
    indices, phases = random_bins(rng, n, s * int(rng.integers(2, 6)))
    x = synthesize(n, indices, phases * rng.uniform(0.97, 1, len(phases)))
    return add_noise(x, white_noise(rng, n), rng.uniform(0, 30))


def spreading_code(rng: Generator, n: int, s: int) -> Samples:
    """A sequence with a flat spectrum, repeated."""
    period = int(rng.choice([31, 64, 127, 256, 511]))
    chips = np.arange(period)
    code = np.exp(1j * np.pi * chips * (chips + period % 2) / period)
    x = np.tile(code if rng.random() < 0.5 else np.sign(rng.standard_normal(period)), n // period)
    return add_noise(x, white_noise(rng, len(x)), rng.uniform(5, 60))


def falling_steeply(rng: Generator, n: int, s: int) -> Samples:
    """The bins after the s-th are near the rounding."""
    indices, phases = random_bins(rng, n, s + int(rng.integers(1, 4)))
    sizes = 10 ** (-rng.uniform(8, 11) * np.arange(len(indices)) / s)
    indices = (
        rng.permutation(indices) if rng.random() < 0.5 else rng.integers(n) + np.arange(len(sizes))
    )
    return synthesize(n, indices, phases * sizes)


VERIFY_FAMILIES: dict[str, Callable[[Generator, int, int], Samples]] = {
    family.__name__: family for family in (near_ties, spreading_code, falling_steeply)
} | {name: FAMILIES[name] for name in FAMILIES if name not in ("pure_noise", "chirp")}


def faults_of(result: dsft.Spectrum, truth: Samples) -> set[str]:
    sizes = np.abs(truth)
    outside = np.delete(sizes, result.indices).max(initial=0)
    faults = {
        "larger bin left out": outside
        > sizes[result.indices].min(initial=np.inf) + TIE * sizes.max(),
        "false limit": outside > result.detection_limit * (1 + 1e-12),
    }
    return {name for name, holds in faults.items() if holds}


def run_case(number: int) -> tuple[str, int, set[str]]:
    name = list(VERIFY_FAMILIES)[number % len(VERIFY_FAMILIES)]
    rng = np.random.default_rng(number)
    n = int(2 ** rng.uniform(14, 18))
    if rng.random() < 0.5:
        n -= n % 4096
    s = int(10 ** rng.uniform(0, 1.8))
    x = VERIFY_FAMILIES[name](rng, n, s)
    is_real = rng.random() < 1 / 3
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        transform = dsft.rsfft if is_real else dsft.sfft
        result = transform(x.real if is_real else x, s, method="peel", verify=True, seed=number)
    faults = faults_of(result, np.fft.rfft(x.real) if is_real else np.fft.fft(x))
    return name, number, {"warned"} if caught else faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=6000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.cases)
    columns = ("cases", "larger bin left out", "false limit", "warned")
    with multiprocessing.Pool() as pool:
        tables.report_soak(pool.imap(run_case, numbers, 20), VERIFY_FAMILIES, columns)


if __name__ == "__main__":
    main()

"""Time `dsft.sfftn` against the fastest dense ``fftn``, and count its samples of functions."""

import argparse
import statistics
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import field_cases as cases
import numpy as np
import peers
import tables
from field_cases import Array, Bins, Shape
from numpy.random import Generator
from timing import seconds

import dsft

# The shape; the number of random bins, or the extents of a block; the SNR in dB, if any.
ARRAYS: tuple[tuple[Shape, int | Shape, float | None], ...] = (
    ((2048, 2048), 50, None),
    ((2003, 2011), 50, None),
    ((256, 256, 256), 1000, None),
    ((2048, 2048), (32, 32), None),
    ((4096, 4096), 50, 0),
    ((8, 1, 100_003), 50, None),
    ((16,) * 6, 50, None),
)
FUNCTIONS = ((64, 10), (65, 10), (31, 25), (64, 100))
_TURNS = 5


def is_right(result: dsft.SpectrumND, bins: Bins, amplitudes: Array, tolerance: Any) -> bool:
    """``bins`` rise, as ``numpy.unique`` leaves them."""
    found, order = np.unique(result.indices, axis=0, return_index=True)
    return (
        result.method == "peel"
        and np.array_equal(found, bins)
        and bool(np.all(np.abs(result.values[order] - amplitudes) < tolerance))
    )


def race(
    rng: Generator, shape: Shape, which: int | Shape, snr: float | None, trials: int
) -> dict[str, Any]:
    is_block = isinstance(which, tuple)
    bins = (
        cases.block_of_bins(rng, shape, which)
        if isinstance(which, tuple)
        else np.unique(cases.random_bins(rng, shape, which), axis=0)
    )
    amplitudes = cases.phases(rng, len(bins))
    x = cases.with_bins(shape, bins, amplitudes)
    x = x if snr is None else cases.with_noise(rng, x, snr)
    out = np.empty_like(x)
    dense: dict[str, list[float]] = {name: [] for name in peers.load(over_all_axes=True)[0]}
    times, results = [], []
    for turn in range(_TURNS):
        for name, peer in peers.load(over_all_axes=True)[0].items():
            out[...] = x
            dense[name].append(seconds(partial(peer, x, out)))
        for seed in range(turn, trials, _TURNS):
            call = partial(dsft.sfftn, x, len(bins), norm="forward", seed=seed)
            times.append(seconds(lambda: results.append(call())))  # noqa: B023
    fastest = min(dense, key=lambda name: statistics.median(dense[name]))
    tolerance = 1e-9 if snr is None else 0.25
    return {
        "shape": " x ".join(map(str, shape)),
        "bins": f"{len(bins):,}" + " in a block" * is_block,
        "SNR": "exact" if snr is None else f"{snr} dB",
        "samples": statistics.median(result.samples_read for result in results),
        "seconds": statistics.median(times),
        "peer": fastest,
        "speed-up": statistics.median(dense[fastest]) / statistics.median(times),
        "success": statistics.mean(is_right(r, bins, amplitudes, tolerance) for r in results),
    }


def count_samples(rng: Generator, trials: int) -> Iterator[dict[str, Any]]:
    for n, d in FUNCTIONS:
        for s in (10, 100, 150, 1000):
            counts, right = [], []
            for seed in range(max(2, trials * 10 // s)):
                bins = np.unique(cases.random_bins(rng, (n,) * d, s), axis=0)
                amplitudes = cases.phases(rng, s)
                f = cases.function_with_bins((n,) * d, bins, amplitudes)
                result = dsft.sfftn(f, s, norm="forward", seed=seed)
                counts.append(result.samples_read)
                right.append(is_right(result, bins, amplitudes, 1e-9))
            yield {
                "shape": f"{n}^{d}",
                "s": s,
                "median samples": statistics.median(counts),
                "most": max(counts),
                "4 s (d + 1) + 2,000": 4 * s * (d + 1) + 2000,
                "success": statistics.mean(right),
            }


def fit_splines(trials: int) -> dict[str, Any]:
    splines = cases.Splines()
    f = dsft.from_function(splines, splines.shape)
    with warnings.catch_warnings(action="ignore", category=dsft.ConvergenceWarning):
        results = [
            dsft.sfftn(f, 1000, norm="forward", max_samples=400_000, seed=seed)
            for seed in range(trials)
        ]
    errors = [splines.error_of(result) for result in results]
    return {
        "function": "splines",
        "most samples": max(result.samples_read for result in results),
        "median error": f"{statistics.median(errors):.3e}",
        "largest": f"{max(errors):.3e}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--only", choices=("arrays", "functions", "splines"))
    arguments = parser.parse_args()
    rng = np.random.default_rng(0)
    if arguments.only in (None, "arrays"):
        print(tables.markdown([race(rng, *case, arguments.trials) for case in ARRAYS]), end="\n\n")
    if arguments.only in (None, "functions"):
        print(tables.markdown(list(count_samples(rng, arguments.trials))), end="\n\n")
    if arguments.only in (None, "splines"):
        print(tables.markdown([fit_splines(max(1, arguments.trials // 5))]))


if __name__ == "__main__":
    main()

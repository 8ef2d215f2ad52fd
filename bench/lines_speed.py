"""`dsft.tones` beside what users have: a Hann window, scipy.fft and find_peaks.

Any files that are named are timed too, each as an array in memory.
"""

import argparse
import importlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tables
from line_cases import FAMILIES
from numpy.typing import NDArray
from timing import interleaved_seconds

import dsft

SPARE_SECONDS = 3e-3


def recipe(x: NDArray[Any], count: int) -> NDArray[np.int64]:
    fft, signal = (importlib.import_module(f"scipy.{name}") for name in ("fft", "signal"))
    transform = fft.fft if x.dtype.kind == "c" else fft.rfft
    sizes = np.abs(transform(x * signal.get_window("hann", len(x))))
    peaks = signal.find_peaks(sizes)[0]
    return np.asarray(peaks[np.argsort(sizes[peaks])[-count:]])


def race(x: NDArray[Any], count: int) -> tuple[float, float]:
    """Return the times of dsft and of the recipe."""
    ours, theirs = interleaved_seconds(
        [lambda seed: dsft.tones(x, count, seed=seed), lambda _: recipe(x, count)],
        3 if len(x) > 2**21 else 7,
    )
    return ours, theirs


def row(name: str, x: NDArray[Any], count: int) -> dict[str, Any]:
    ours, theirs = race(x, count)
    method = dsft.tones(x, count).method
    return {
        "signal": name,
        "n": len(x),
        "asked": count,
        "method": method,
        "seconds": ours,
        "speed-up": theirs / ours,
    }


def cosines() -> Iterator[dict[str, Any]]:
    rng = np.random.default_rng(0)
    n = 2**24
    cycles = np.sort(rng.uniform(0, n / 2, 3))
    x = np.sqrt(1.5) * rng.standard_normal(n)
    for each in cycles:
        x += np.cos(2 * np.pi * each * np.arange(n) / n)
    for count in (3, 10):
        found = [dsft.tones(x, count, sample_rate=n, seed=seed).frequency for seed in range(20)]
        right = [len(f) == 3 and np.allclose(np.sort(f), cycles, rtol=0, atol=0.1) for f in found]
        yield row("3 cosines at 0 dB", x, count) | {"success": np.mean(right)}


def worst_waveforms() -> Iterator[dict[str, Any]]:
    for n in (2**10, 2**12, 2**14, 2**16, 2**18, 2**20, 2**22):
        shares = {}
        for name, family in FAMILIES.items():
            ours, theirs = race(family(np.random.default_rng(n), n).x, 50)
            shares[name] = ours / (2 * theirs + SPARE_SECONDS)
        worst = max(shares, key=shares.__getitem__)
        median = float(np.median(list(shares.values())))
        yield {"n": n, "median": median, "worst": shares[worst], "family": worst}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", metavar="FILE[:CHANNEL]")
    rows = list(cosines())
    for name in parser.parse_args().files:
        path, _, channel = name.partition(":")
        with warnings.catch_warnings(action="ignore"):
            x = np.array(dsft.load(path, channel=channel or None))
        rows += [row(Path(path).name, x, count) for count in (10, 50)]
    print(tables.markdown(rows))
    print("\n50 lines of each waveform: dsft's time over twice the recipe's plus 3 ms\n")
    print(tables.markdown(list(worst_waveforms())))


if __name__ == "__main__":
    main()

"""Lines of uneven samples, beside the fast periodograms of Astropy and nifty-ls."""

import argparse
import statistics
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import nifty_ls
import numpy as np
import tables
from astropy.timeseries import LombScargle
from numpy.random import Generator
from numpy.typing import NDArray

import dsft

Floats = NDArray[np.float64]

LINES = 10
_STEP = 0.0204336  # in days
_BAND = (0.05, 24.4)


def light_curve(rng: Generator, n: int) -> Floats:
    """A steady cadence, seen from an orbit, with a gap each month and a longer one each year."""
    t = np.arange(2 * n) * _STEP
    t = t + 0.002 * np.sin(2 * np.pi * t / 372.5)
    return np.asarray(t[(t % 372 > 40) & (t % 31 > 1)][:n])


def at_random(rng: Generator, n: int) -> Floats:
    return np.sort(rng.uniform(0, n * _STEP, n))


def _seconds(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def race(
    rng: Generator, make: Callable[[Generator, int], Floats], n: int, trials: int
) -> dict[str, Any]:
    """The peers take their default of five frequencies a peak, on one thread."""
    seconds: dict[str, list[float]] = {"dsft": [], "Astropy": [], "nifty-ls": []}
    right = []
    for _ in range(trials):
        t = make(rng, n)
        frequency, amplitude = rng.uniform(1, 24, LINES), np.geomspace(1, 0.03, LINES)
        x = 0.1 * rng.standard_normal(n)
        for f, a in zip(frequency, amplitude, strict=True):
            x += a * np.cos(2 * np.pi * (f * t + rng.random()))
        start = time.perf_counter()
        lines = dsft.tones(x, LINES, times=t, band=_BAND)
        seconds["dsft"].append(time.perf_counter() - start)
        right.append(
            bool(
                len(lines) == LINES
                and np.all(np.abs(lines.frequency - frequency) < 5 * lines.frequency_stderr)
                and np.all(np.abs(lines.amplitude - amplitude) < 5 * lines.amplitude_stderr)
            )
        )
        if n <= 10**6:
            astropy = partial(LombScargle(t, x).autopower, method="fast")
            seconds["Astropy"].append(
                _seconds(partial(astropy, minimum_frequency=_BAND[0], maximum_frequency=_BAND[1]))
            )
            nifty = partial(nifty_ls.lombscargle, t, x, fmin=_BAND[0], fmax=_BAND[1], nthreads=1)
            seconds["nifty-ls"].append(_seconds(nifty))
    medians = {name: statistics.median(each or [np.nan]) for name, each in seconds.items()}
    return {
        "times": make.__name__.replace("_", " "),
        "n": n,
        **{f"{name}, s": each for name, each in medians.items()},
        "over Astropy": medians["dsft"] / medians["Astropy"],
        "ns / (n log2 n)": 1e9 * medians["dsft"] / n / np.log2(n),
        "success": float(np.mean(right)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=10**7)
    largest = parser.parse_args().largest
    rng = np.random.default_rng(0)
    warnings.simplefilter("error", UserWarning)
    rows = [race(rng, make, 70_000, 9) for make in (light_curve, at_random)]
    rows += [
        race(rng, light_curve, n, 1 + 2 * (n < 10**7))
        for n in (10**4, 10**6, 10**7)
        if n <= largest
    ]
    print(tables.markdown(rows))


if __name__ == "__main__":
    main()

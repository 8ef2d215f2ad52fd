"""Lines of uneven samples, beside the fast periodograms of Astropy and nifty-ls,
and pooled harmonics beside a plain sum.
"""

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
from memory import peak_megabytes
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.stats import gamma

import dsft

Floats = NDArray[np.float64]

LINES, HARMONICS = 10, 32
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
    rng: Generator,
    make: Callable[[Generator, int], Floats],
    n: int,
    trials: int,
    has_errors: bool = False,
) -> dict[str, Any]:
    """The peers take their default of five frequencies a peak, on one thread."""
    seconds: dict[str, list[float]] = {"dsft": [], "Astropy": [], "nifty-ls": []}
    right, megabytes = [], 0.0
    for _ in range(trials):
        t = make(rng, n)
        frequency, amplitude = rng.uniform(1, 24, LINES), np.geomspace(1, 0.03, LINES)
        errors = rng.uniform(0.03, 0.2, n) if has_errors else None
        x = rng.normal(0, 0.1 if errors is None else errors, n)
        for f, a in zip(frequency, amplitude, strict=True):
            x += a * np.cos(2 * np.pi * (f * t + rng.random()))
        ours = partial(dsft.tones, x, LINES, times=t, band=_BAND, errors=errors)
        megabytes = megabytes or peak_megabytes(ours)
        start = time.perf_counter()
        lines = ours()
        seconds["dsft"].append(time.perf_counter() - start)
        right.append(
            bool(
                len(lines) == LINES
                and np.all(np.abs(lines.frequency - frequency) < 5 * lines.frequency_stderr)
                and np.all(np.abs(lines.amplitude - amplitude) < 5 * lines.amplitude_stderr)
            )
        )
        if n <= 10**6:
            astropy = partial(LombScargle(t, x, errors).autopower, method="fast")
            seconds["Astropy"].append(
                _seconds(partial(astropy, minimum_frequency=_BAND[0], maximum_frequency=_BAND[1]))
            )
            nifty = partial(
                nifty_ls.lombscargle, t, x, errors, fmin=_BAND[0], fmax=_BAND[1], nthreads=1
            )
            seconds["nifty-ls"].append(_seconds(nifty))
    medians = {name: statistics.median(each or [np.nan]) for name, each in seconds.items()}
    return {
        "times": make.__name__.replace("_", " ") + ", with errors" * has_errors,
        "n": n,
        **{f"{name}, s": each for name, each in medians.items()},
        "over nifty-ls": medians["dsft"] / medians["nifty-ls"],
        "MB": megabytes,
        "samples, MB": (2 + has_errors) * 8 * n / 1e6,
        "success": float(np.mean(right)),
    }


def _plain_sum(t: Floats, x: Floats, is_even: bool) -> float:
    """Return the fundamental whose harmonics hold the most, or NaN if noise may hold as much."""
    n = len(t)
    if is_even:
        powers = np.abs(np.fft.rfft(x - x.mean(), 2 * n)) ** 2
    else:
        grid = {"fmin": 0.5 / n, "fmax": 0.5, "Nf": n, "normalization": "psd"}
        powers = np.append(0, nifty_ls.lombscargle(t, x, nthreads=1, **grid).power)
    powers, tops = (powers / powers.mean()).astype(np.float32), np.arange(8 * HARMONICS, n)
    sums = sum(powers[(tops * k + HARMONICS // 2) // HARMONICS] for k in range(1, HARMONICS + 1))
    is_sure = np.max(sums) > gamma.isf(1e-3 / len(tops), HARMONICS)
    return float(tops[np.argmax(sums)] / HARMONICS / 2 / n) if is_sure else np.nan


def race_pooling(
    rng: Generator, is_even: bool, n: int = 2**18, trials: int = 100
) -> dict[str, Any]:
    """The pulses are so faint that the plain sum finds about half."""
    seconds, found = np.zeros((2, trials)), np.zeros((2, trials))
    for trial in range(trials):
        t = np.arange(float(n)) if is_even else np.sort(rng.uniform(0, n, n))
        period = rng.uniform(200, 2000)
        pulse = np.exp(-0.5 * ((t / period % 1 - 0.5) / 0.004) ** 2)
        x = 12 * pulse / np.linalg.norm(pulse - pulse.mean()) + rng.standard_normal(n)
        start = time.perf_counter()
        lines = dsft.tones(
            x, times=None if is_even else t, band=(0, 0.5 / HARMONICS), harmonics=HARMONICS
        )
        middle = time.perf_counter()
        plain = _plain_sum(t, x, is_even)
        seconds[:, trial] = middle - start, time.perf_counter() - middle
        ours = lines.fundamental[0] if len(lines) else np.nan
        found[:, trial] = np.abs(np.array([ours, plain]) - 1 / period) < 0.5 / n
    return {
        "times": "even" if is_even else "at random",
        **dict(zip(("dsft, s", "plain sum, s"), np.median(seconds, axis=1), strict=True)),
        **dict(zip(("dsft finds", "plain sum finds"), found.mean(axis=1), strict=True)),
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
    rows.append(race(rng, light_curve, min(largest, 10**6), 3, has_errors=True))
    print(tables.markdown(rows))
    print(tables.markdown([race_pooling(rng, is_even) for is_even in (True, False)]))


if __name__ == "__main__":
    main()

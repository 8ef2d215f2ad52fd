"""Counts the faults of `tones` on made signals with gaps or at uneven times."""

import argparse
import itertools
import multiprocessing
import warnings
from collections.abc import Callable

import numpy as np
import tables
from numpy.random import Generator
from numpy.typing import NDArray

import dsft

Floats = NDArray[np.float64]

_SIGMAS = 5
_FAULTS = ("alias named", "missed line", "false line", "false limit", "dishonest error")
_IN_NOISE = ("in white noise", "in a random walk")

# Of the runs that have a fault.
_USUAL_SHARE = 0.015


def _seasons(rng: Generator) -> Floats:
    t = np.sort(rng.choice(2000, 900, replace=False)) + rng.uniform(-0.15, 0.15, 900)
    return np.asarray(t[t % 365 < 160])


def _kept(is_kept: NDArray[np.bool_]) -> Floats:
    return np.flatnonzero(is_kept).astype(np.float64)


# Each has the highest frequency that is sought.
TIMES: dict[str, tuple[Callable[[Generator], Floats], float]] = {
    "3 of every 7 lost": (lambda _: _kept(np.arange(7000) % 700 < 400), 0.5),
    "2% lost": (lambda rng: _kept(rng.random(3000) > 0.02), 0.5),
    "three bursts": (lambda _: np.r_[0:400, 9000:9400, 23000:23400].astype(np.float64), 0.5),
    "800 at random": (lambda rng: np.sort(rng.uniform(0, 1000, 800)), 2),
    "nights in seasons": (_seasons, 3),
    "60 visits": (lambda rng: np.sort(rng.choice(3000, 60, False) + rng.normal(0, 0.1, 60)), 5),
}


def _faults_of_lines(rng: Generator, t: Floats, top: float) -> set[str]:
    """One to three lines, in different thirds of the band, of 10 to 40 standard errors."""
    count, span = rng.integers(1, 4), np.ptp(t)
    frequency = top * (rng.permutation(3)[:count] + rng.uniform(0.1, 0.9, count)) / 3
    amplitude = np.sqrt(2 / len(t)) * rng.uniform(10, 40, count)
    x = 5 + np.cos(2 * np.pi * (np.outer(t, frequency) + rng.random(count))) @ amplitude
    with warnings.catch_warnings(record=True, action="always") as said:
        lines = dsft.tones(x + rng.standard_normal(len(t)), times=t, band=(0, top))
    if said:
        return {"alias named"}
    is_match = np.abs(lines.frequency[:, None] - frequency) * span < 0.5
    found, true = np.nonzero(is_match)
    is_missed = ~is_match.any(axis=0)
    misses = np.append(
        (lines.frequency[found] - frequency[true]) / lines.frequency_stderr[found],
        (lines.amplitude[found] - amplitude[true]) / lines.amplitude_stderr[found],
    )
    happened = (
        is_missed.any(),
        not is_match.any(axis=1).all(),
        np.any(amplitude[is_missed] > lines.detection_limit),
        np.any(np.abs(misses) > _SIGMAS),
    )
    return {name for name, did in zip(_FAULTS[1:], happened, strict=True) if did}


def run_case(task: tuple[str, int]) -> tuple[str, int, set[str]]:
    name, number = task
    make, top = TIMES[name]
    rng = np.random.default_rng(number)
    t = make(rng)
    events = _faults_of_lines(rng, t, top)
    white = rng.standard_normal(len(t))
    walk = np.cumsum(rng.normal(0, 10 * np.sqrt(np.diff(t, prepend=t[0]) / np.ptp(t))))
    noises = zip(_IN_NOISE, (white, white + walk), strict=True)
    with warnings.catch_warnings(action="ignore"):
        events |= {noise for noise, x in noises if len(dsft.tones(x, times=t, band=(0, top)))}
    return name, number, events


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=500)
    tasks = itertools.product(TIMES, range(parser.parse_args().cases))
    columns = (*_FAULTS, *_IN_NOISE)
    with multiprocessing.Pool() as pool:
        tables.report_soak(pool.imap(run_case, tasks, 4), TIMES, columns, columns[1:], _USUAL_SHARE)


if __name__ == "__main__":
    main()

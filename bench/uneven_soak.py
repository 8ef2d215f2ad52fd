"""Counts the faults of `tones` on made signals with gaps, at uneven times or of unequal worth."""

import argparse
import itertools
import multiprocessing
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import tables
from numpy.random import Generator
from numpy.typing import NDArray

import dsft

Floats = NDArray[np.float64]

_SIGMAS = 5
_FAULTS = ("alias named", "missed line", "false line", "false limit", "dishonest error")
_IN_NOISE = ("in noise", "in a random walk", "pooled in noise")

# Of the runs that have a fault.
_USUAL_SHARE = 0.026


def _seasons(rng: Generator) -> Floats:
    t = np.sort(rng.choice(2000, 900, replace=False)) + rng.uniform(-0.15, 0.15, 900)
    return np.asarray(t[t % 365 < 160])


def _exposures(rng: Generator) -> Floats:
    nights = rng.choice(1500, 50, False) + rng.normal(0, 0.1, 50)
    t = nights.repeat(rng.integers(1, 4, 50))
    return np.asarray(np.sort(t + rng.uniform(0, 0.01, len(t))))


def _kept(is_kept: NDArray[np.bool_]) -> Floats:
    return np.flatnonzero(is_kept).astype(np.float64)


# Each has the highest frequency that is sought.
TIMES: dict[str, tuple[Callable[[Generator], Floats], float]] = {
    "3 of every 7 lost": (lambda _: _kept(np.arange(7000) % 700 < 400), 0.5),
    "2% lost": (lambda rng: _kept(rng.random(3000) > 0.02), 0.5),
    "three bursts": (lambda _: np.r_[0:400, 9000:9400, 23000:23400].astype(np.float64), 0.5),
    "800 at random": (lambda rng: np.sort(rng.uniform(0, 1000, 800)), 2),
    "nights in seasons": (_seasons, 3),
    "pairs and triples": (_exposures, 5),
    "a dense night": (
        lambda rng: np.sort(np.r_[rng.uniform(0, 100, 60), rng.uniform(50, 50.2, 500)]),
        3,
    ),
    "60 visits": (lambda rng: np.sort(rng.choice(3000, 60, False) + rng.normal(0, 0.1, 60)), 5),
}


class Noise(NamedTuple):
    values: Floats
    options: dict[str, Any]
    """What `tones` is told of it."""
    error: float
    """Of a slow line's amplitude."""


def _white(rng: Generator, t: Floats) -> Noise:
    nights = 1 + np.sum(np.diff(t) > 0.1)
    return Noise(rng.standard_normal(len(t)), {}, np.sqrt(2 / nights))


def _unequal(rng: Generator, t: Floats) -> Noise:
    """A fifth is eight times noisier, some scatter is not stated, and three groups lie apart."""
    errors = np.where(rng.random(len(t)) < 0.2, 8, 1) * rng.uniform(0.5, 1, len(t))
    sizes, groups = np.hypot(errors, rng.uniform(0, 1)), rng.integers(3, size=len(t))
    white = _white(rng, t)
    values = sizes * white.values + rng.normal(0, 20, 3)[groups]
    error = white.error / np.sqrt(np.mean(sizes**-2.0))
    return Noise(values, {"errors": errors, "groups": groups}, error)


def _shared(rng: Generator, t: Floats) -> Noise:
    """The samples of a night have some noise in common."""
    nights, white = np.cumsum(np.diff(t, prepend=t[0]) > 0.1), _white(rng, t)
    own = rng.uniform(0.1, 0.9)
    values = own * white.values + np.sqrt(1 - own**2) * rng.standard_normal(len(t))[nights]
    return white._replace(values=values)


_CLUSTERED = ("pairs and triples", "a dense night")
_UNEQUAL = ("2% lost", "nights in seasons", "60 visits", "pairs and triples")
KINDS: dict[str, tuple[str, Callable[[Generator, Floats], Noise]]] = (
    {name: (name, _white) for name in TIMES}
    | {f"{name}, unequal": (name, _unequal) for name in _UNEQUAL}
    | {f"{name}, shared": (name, _shared) for name in _CLUSTERED}
)


def _faults_of_lines(rng: Generator, t: Floats, top: float, noise: Noise) -> set[str]:
    """One to three lines, in different thirds of the band, of 10 to 40 standard errors."""
    count, span = rng.integers(1, 4), np.ptp(t)
    frequency = top * (rng.permutation(3)[:count] + rng.uniform(0.1, 0.9, count)) / 3
    amplitude = noise.error * rng.uniform(10, 40, count)
    x = 5 + np.cos(2 * np.pi * (np.outer(t, frequency) + rng.random(count))) @ amplitude
    with warnings.catch_warnings(record=True, action="always") as said:
        lines = dsft.tones(x + noise.values, times=t, band=(0, top), **noise.options)
    if any("alias" in str(each.message) for each in said):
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
    (make, top), make_noise = TIMES[KINDS[name][0]], KINDS[name][1]
    rng = np.random.default_rng(number)
    t = make(rng)
    events = _faults_of_lines(rng, t, top, make_noise(rng, t))
    noise = make_noise(rng, t)
    walk = np.cumsum(rng.normal(0, 10 * np.sqrt(np.diff(t, prepend=t[0]) / np.ptp(t))))
    trials = (noise.values, 1), (noise.values + walk, 1), (noise.values, 8)
    with warnings.catch_warnings(action="ignore"):
        for event, (x, harmonics) in zip(_IN_NOISE, trials, strict=True):
            if len(dsft.tones(x, times=t, band=(0, top), harmonics=harmonics, **noise.options)):
                events.add(event)
    return name, number, events


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=500)
    tasks = itertools.product(KINDS, range(parser.parse_args().cases))
    columns = (*_FAULTS, *_IN_NOISE)
    with multiprocessing.Pool() as pool:
        tables.report_soak(pool.imap(run_case, tasks, 4), KINDS, columns, columns[1:], _USUAL_SHARE)


if __name__ == "__main__":
    main()

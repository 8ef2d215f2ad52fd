"""Counts the faults of `tones_many` and `tonesn` on made signals."""

import argparse
import itertools
import multiprocessing
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import tables
from numpy.random import Generator
from numpy.typing import NDArray

import dsft

_SIGMAS = 5
_FAULTS = ("missed line", "false line", "false limit", "dishonest error")

# Of the runs that have a fault.
_USUAL_SHARE = 0.02


def _noise(rng: Generator, shape: tuple[int, ...], is_real: bool) -> NDArray[Any]:
    return rng.standard_normal(shape) + (0 if is_real else 1j * rng.standard_normal(shape))


def _faults(lines: Any, span: Any, frequency: Any, phasors: Any, listed: int) -> set[str]:
    """The true lines come strongest first, and so many of them should be listed."""
    found, true = (
        np.reshape(each, (len(each), np.size(span))) for each in (lines.frequency, frequency)
    )
    is_match = np.all(np.abs(found[:, None] - true) * span < 0.5, axis=2)
    i, j = np.nonzero(is_match)
    misses = np.concatenate(
        [
            ((found[i] - true[j]) / lines.frequency_stderr.reshape(found.shape)[i]).ravel(),
            (lines.amplitude[i] - np.abs(phasors[j])) / lines.amplitude_stderr[i],
            np.angle(np.exp(1j * lines.phase[i]) / phasors[j]) / lines.phase_stderr[i],
        ]
    )
    is_missed = ~is_match.any(axis=0)
    happened = (
        is_missed[:listed].any(),
        not is_match.any(axis=1).all(),
        np.any(np.abs(phasors[is_missed]) > lines.detection_limit),
        np.any(np.abs(misses) > _SIGMAS),
    )
    return {name for name, did in zip(_FAULTS, happened, strict=True) if did}


def _frequencies(rng: Generator, count: int) -> NDArray[np.float64]:
    return np.asarray((rng.permutation(count) + rng.uniform(0.15, 0.85, count)) / count / 2)


def _turns(rng: Generator, shape: Any) -> NDArray[np.complex128]:
    return np.asarray(np.exp(2j * np.pi * rng.random(shape)))


def _a_dominant_line(rng: Generator, is_real: bool) -> set[str]:
    n, frequency = int(2 ** rng.uniform(7, 13)), _frequencies(rng, 3)
    phasors = np.append(1, 10 ** -rng.uniform(0.5, 4, 2)) * _turns(rng, 3)
    x = 3 + phasors @ np.exp(2j * np.pi * np.outer(frequency, np.arange(n)))
    x = (x.real if is_real else x) + 10 ** -rng.uniform(0.7, 10) * _noise(rng, (n,), is_real)
    return _faults(dsft.tones_many(x[None], 1)[0], n, frequency, phasors, 1)


def _channels(rng: Generator, is_real: bool, common: float) -> set[str]:
    """A strong line, a weak one, and one that no channel shows alone."""
    n, rows, frequency = (
        int(2 ** rng.uniform(11, 13)),
        int(rng.integers(12, 24)),
        _frequencies(rng, 3),
    )
    sizes = np.array([300, 10, 2.6]) * np.sqrt((2 + 2 * is_real) / n)
    phasors = sizes * _turns(rng, (rows, 3))
    x = phasors @ np.exp(2j * np.pi * np.outer(frequency, np.arange(n)))
    x = (x.real if is_real else x) + _noise(rng, (rows, n), is_real)
    x += common * rng.standard_normal((rows, 1)) * _noise(rng, (n,), is_real)
    return _faults(dsft.tones_many(x, shared=True)[0], n, frequency, phasors[0], 3)


def _planes(rng: Generator, is_real: bool, side: int, axes: int, shading: float) -> set[str]:
    shape = tuple(rng.integers(side, 3 * side // 2, axes).tolist())
    frequency = np.c_[rng.uniform(-0.45, 0.45, (3, axes - 1)), 0.05 + 0.8 * _frequencies(rng, 3)]
    least = 20 * np.sqrt(2 / min(np.prod(shape), 10**4))
    phasors = least * 10 ** np.sort(rng.uniform(0, 2, 3))[::-1] * _turns(rng, 3)
    places = np.ogrid[tuple(map(slice, shape))]
    x = (
        7
        + _noise(rng, shape, is_real)
        + shading * sum((p / side - rng.random()) ** 2 for p in places)
    )
    for own, phasor in zip(frequency, phasors, strict=True):
        wave = phasor
        for f, p in zip(own, places, strict=True):
            wave = wave * np.exp(2j * np.pi * f * p)
        x += wave.real if is_real else wave
    waves = dsft.tonesn(x, 3 if side > 500 else 10, seed=int(rng.integers(2**31)))
    return _faults(waves, np.array(shape), frequency, phasors, 3)


KINDS: dict[str, Callable[[Generator, bool], set[str]]] = {
    "a dominant line": _a_dominant_line,
    "channels": partial(_channels, common=0),
    "channels with common noise": partial(_channels, common=1),
    "images": partial(_planes, side=100, axes=2, shading=0),
    "shaded images": partial(_planes, side=100, axes=2, shading=50),
    "volumes": partial(_planes, side=40, axes=3, shading=0),
    "large images": partial(_planes, side=800, axes=2, shading=0),
}


def run_case(task: tuple[str, int]) -> tuple[str, int, set[str]]:
    name, number = task
    return name, number, KINDS[name](np.random.default_rng(number), number % 2 == 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=500)
    tasks = itertools.product(KINDS, range(parser.parse_args().cases))
    with multiprocessing.Pool() as pool:
        tables.report_soak(pool.imap(run_case, tasks, 4), KINDS, _FAULTS, _FAULTS, _USUAL_SHARE)


if __name__ == "__main__":
    main()

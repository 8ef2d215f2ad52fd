"""Signals that are switched in frames, as by a buffer or a radio, and what is true of them.

The frames and the lengths share large factors, so that evenly spaced reads beat against them. The
reference is the signal itself: direct sums and NumPy's FFT. Frequencies are in cycles a record.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from line_cases import Case, Truth, somewhere, wave
from numpy.random import Generator
from numpy.typing import NDArray

import dsft

FAR_OUTSIDE = 5  # standard errors

# A stretch's lines may miss its amplitude by the first share, and a steady line its own by the
# second, since the noise of the samples that were not read is in the reference too.
_ROUGHLY, _NEARLY = 0.1, 0.005


def _framed(rng: Generator, about: int) -> tuple[int, int, NDArray[np.int64]]:
    """Return a round length, a frame's, and the samples' numbers from the start of a frame."""
    unit = int(rng.choice([1, 1, 3, 125]))
    n = unit << round(np.log2(about / unit))
    frame = max(n >> int(rng.integers(4, 14)), min(n // 16, 512))
    return n, frame, np.arange(n) + rng.integers(frame)


def _gate(rng: Generator, frame: int, places: NDArray[np.int64]) -> NDArray[np.bool_]:
    share = float(rng.choice([1 / 8, 1 / 4, 1 / 2, 3 / 4, 7 / 8, 15 / 16]))
    return places % frame < frame * share


def _case(rng: Generator, parts: dict[float, NDArray[np.float64]]) -> Case:
    """``parts`` holds what lies around each of some frequencies that are far apart."""
    x = np.sum(list(parts.values()), axis=0)
    lines = [
        Truth(cycles, np.sqrt(2 * np.mean(part**2)), width=0.02 * len(x), may_split=True)
        for cycles, part in parts.items()
    ]
    return Case(x + 10 ** rng.uniform(-2.5, 0) * rng.standard_normal(len(x)), lines)


def _apart(rng: Generator, n: int, count: int) -> list[float]:
    slots = rng.choice(8, count, replace=False)
    return list(n * (0.06 + 0.05 * slots + rng.uniform(0, 0.005, count)))


def gated(rng: Generator, about: int) -> Case:
    n, frame, places = _framed(rng, about)
    cycles = somewhere(rng, n)
    return _case(rng, {cycles: wave(rng, n, cycles) * _gate(rng, frame, places)})


def gated_beside_steady(rng: Generator, about: int) -> Case:
    n, frame, places = _framed(rng, about)
    steady, keyed = _apart(rng, n, 2)
    shape = 10 ** rng.uniform(-0.5, 0.3) * _gate(rng, frame, places)
    return _case(rng, {steady: wave(rng, n, steady), keyed: shape * wave(rng, n, keyed)})


def phase_keyed(rng: Generator, about: int) -> Case:
    """The same word in every frame."""
    n, frame, places = _framed(rng, about)
    word = rng.permutation(8) < rng.integers(1, 5)
    cycles = somewhere(rng, n)
    return _case(rng, {cycles: wave(rng, n, cycles, word[places % frame * 8 // frame] / 2)})


def hopper(rng: Generator, about: int) -> Case:
    """It visits its frequencies in turn or at random, and may start each hop at a new phase."""
    n, frame, places = _framed(rng, about)
    count, hops = int(rng.choice([2, 4, 8])), places // frame
    turns = np.arange(hops[-1] + 1)
    slots = (turns % count if rng.random() < 0.7 else rng.integers(count, size=len(turns)))[hops]
    jumps = (rng.integers(2) * rng.random(len(turns)))[hops]
    frequencies = enumerate(_apart(rng, n, count))
    return _case(rng, {f: wave(rng, n, f, jumps) * (slots == i) for i, f in frequencies})


KEYED_FAMILIES: dict[str, Callable[[Generator, int], Case]] = {
    family.__name__.replace("_", " "): family
    for family in (gated, gated_beside_steady, phase_keyed, hopper)
}


def direct_amplitude(x: NDArray[Any], cycles: float) -> float:
    """Under a Hann window, since the next sideband may be only some bins away."""
    turns = np.arange(len(x)) / len(x)
    return float(
        4 * abs(np.mean(x * np.sin(np.pi * turns) ** 2 * np.exp(-2j * np.pi * cycles * turns)))
    )


def faults_of_keyed(found: dsft.Tones, case: Case) -> set[str]:
    """A stretch may be listed as its sidebands or as one varying line."""
    faults, n = set(), len(case.x)
    unlisted = (
        2 * np.abs(np.fft.rfft(case.x - found[found.width == 0].waveform(np.arange(n) / n))) / n
    )
    is_covered = np.zeros(len(unlisted), bool)
    for line in found:
        allowed = FAR_OUTSIDE * line.amplitude_stderr
        if line.kind == "steady":
            missed = abs(line.amplitude - direct_amplitude(case.x, line.frequency))
            faults |= {"dishonest error"} if missed > allowed + _NEARLY * line.amplitude else set()
            continue
        reach = max(case.lines[0].width, 3 * max(line.width, line.frequency_stderr))
        near = np.abs(np.arange(len(unlisted)) - line.frequency) < reach
        is_covered |= near
        most = (1 + _ROUGHLY) * np.linalg.norm(unlisted[near]) + allowed
        faults |= {"false line"} if line.width > 0 and line.amplitude > most else set()
    for truth in case.lines:
        inside = np.abs(found.frequency - truth.cycles) < truth.width
        excess = np.linalg.norm(found.amplitude[inside]) - truth.amplitude
        if np.any(found.kind[inside] != "steady"):
            excess = max(excess, -excess - found.detection_limit)
        error = np.linalg.norm(found.amplitude_stderr[inside])
        is_alone = np.all(found.width < truth.width)  # a hopper may be one line
        if is_alone and excess > _ROUGHLY * truth.amplitude + FAR_OUTSIDE * error:
            faults.add("wrong power")
    if unlisted[~is_covered].max(initial=0) > found.detection_limit:
        faults.add("false limit")
    return faults

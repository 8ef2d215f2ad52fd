"""Signals whose lines are known in closed form. Frequencies are in cycles a record."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray


@dataclass(frozen=True)
class Truth:
    cycles: float
    amplitude: float
    """Of the mean power."""
    kind: str | None = "steady"
    """None if any will do."""
    width: float = 0
    """A line that is found this near counts as this one."""
    decay: float = 0
    blur: float = 0
    """The amplitude of other lines that are too near to be told from it."""
    is_owed: bool = True
    """False for a line that may be left out, if the limit allows for it."""
    may_split: bool = False
    """True if several lines within its width may share its power."""
    peak: float | None = None
    """The amplitude where it is strongest, if that is to be checked."""


@dataclass
class Case:
    x: NDArray[Any]
    lines: list[Truth] = field(default_factory=list)
    count: int = 10


def coloured_noise(rng: Generator, n: int, exponent: float) -> NDArray[np.float64]:
    """Return noise whose power goes as 1 / f**exponent, and is white noise's at Nyquist."""
    if exponent == 0:
        return rng.standard_normal(n)
    if exponent == 2:
        return 2 * np.cumsum(rng.standard_normal(n))
    bins = np.fft.rfft(rng.standard_normal(2 * n))  # twice as long, so that its ends do not meet
    bins[1:] *= (np.arange(1, n + 1) / n) ** (-exponent / 2)
    return np.fft.irfft(bins)[:n]


def wave(rng: Generator, n: int, cycles: float, extra: Any = 0) -> NDArray[np.float64]:
    turns = cycles * np.arange(n) / n % 1 + extra + rng.random()
    return np.asarray(np.cos(2 * np.pi * turns))


def _sines(rng: Generator, n: int, lines: list[Truth], noise: float) -> Case:
    x = noise * rng.standard_normal(n)
    for line in lines:
        x += line.amplitude * wave(rng, n, line.cycles)
    return Case(x, lines)


def somewhere(rng: Generator, n: int) -> float:
    return rng.uniform(0.1, 0.4) * n


def bin_noise(n: int, noise: float) -> float:
    return float(2 * noise / np.sqrt(n))


def noise_of(exponent: float) -> Callable[[Generator, int], Case]:
    return lambda rng, n: Case(coloured_noise(rng, n, exponent) + rng.normal(0, 3))


def steady(rng: Generator, n: int) -> Case:
    noise = 10 ** rng.uniform(-5, 0)
    count = rng.integers(1, 9)
    places = 8 * rng.choice(np.arange(1, n // 16 - 1), count, replace=False) + rng.random(count)
    sizes = 10 ** rng.uniform(-3, 0, count)
    least = 12 * bin_noise(n, noise)
    lines = [Truth(c, a, is_owed=a > least) for c, a in zip(places, sizes, strict=True)]
    return _sines(rng, n, lines, noise)


def in_red_noise(rng: Generator, n: int) -> Case:
    exponent = rng.choice([1, 2])
    places = np.geomspace(20, n / 3, 4) * rng.uniform(1, 1.3, 4)
    sizes = bin_noise(n, 1) * (places / (n / 2)) ** (-exponent / 2) * rng.uniform(30, 300, 4)
    case = _sines(rng, n, [Truth(c, a) for c, a in zip(places, sizes, strict=True)], 0)
    case.x += coloured_noise(rng, n, exponent)
    return case


def close_pair(rng: Generator, n: int) -> Case:
    first = somewhere(rng, n)
    return _sines(rng, n, [Truth(first, 1), Truth(first + rng.uniform(1, 1.5), 1)], 0.01)


def faint_neighbour(rng: Generator, n: int) -> Case:
    first = somewhere(rng, n)
    bins, size = ((3, 1e-3), (10, 1e-5))[rng.integers(2)]
    lines = [Truth(first, 1), Truth(first + rng.choice([-1, 1]) * bins, size)]
    return _sines(rng, n, lines, rng.choice([0, size / 10]))


def at_the_ends(rng: Generator, n: int) -> Case:
    below_nyquist = rng.choice([0, rng.uniform(0.5, 4)])
    case = _sines(rng, n, [Truth(rng.uniform(1.5, 5), 1)], 10 ** rng.uniform(-6, -1.5))
    phase = rng.uniform(0, 6) if below_nyquist else 0
    case.x += rng.normal() + 0.5 * np.cos(
        2 * np.pi * (0.5 - below_nyquist / n) * np.arange(n) + phase
    )
    case.lines.append(Truth(n / 2 - below_nyquist, 0.5))
    return case


def sidebands(rng: Generator, n: int) -> Case:
    carrier, rate, depth = somewhere(rng, n), rng.uniform(3, 40), 10 ** rng.uniform(-2, 0)
    x = (1 + depth * wave(rng, n, rate)) * wave(rng, n, carrier) + 1e-3 * rng.standard_normal(n)
    return Case(x, [Truth(carrier + i * rate, depth / 2 if i else 1) for i in (-1, 0, 1)])


def _ringing(rng: Generator, n: int, cycles: float, decay: float, onset: float = 0) -> Case:
    t = np.arange(n) / n - onset
    envelope = np.exp(-decay * np.abs(t)) * (t >= 0)
    size = float(np.sqrt(np.mean(envelope**2)))
    return Case(
        envelope * wave(rng, n, cycles), [Truth(cycles, size, "decaying", 1 + decay / 20, decay)]
    )


def ring_downs(rng: Generator, n: int) -> Case:
    first = somewhere(rng, n)
    slow, fast = (20, 60) if rng.random() < 0.5 else rng.uniform(1, 60, 2)
    a, b = _ringing(rng, n, first, slow), _ringing(rng, n, first + 40, fast)
    return Case(a.x + b.x + 10 ** rng.uniform(-7, -2.5) * rng.standard_normal(n), a.lines + b.lines)


def _with_a_weak_line(rng: Generator, case: Case) -> Case:
    n = len(case.x)
    weak = _sines(
        rng, n, [Truth(rng.uniform(0.44, 0.48) * n, 0.01 + 60 / n)], 10 ** rng.uniform(-4, -2)
    )
    return Case(case.x + weak.x, case.lines + weak.lines)


def struck_late(rng: Generator, n: int) -> Case:
    case = _ringing(rng, n, somewhere(rng, n), rng.uniform(8, 40), rng.uniform(0.05, 0.5))
    return _with_a_weak_line(rng, case)


def _moving(rng: Generator, n: int, bins: NDArray[np.float64]) -> Case:
    centre = somewhere(rng, n)
    x = wave(rng, n, centre, np.cumsum(bins - bins.mean()) / n)
    return _with_a_weak_line(rng, Case(x, [Truth(centre, 1, "varying", 1 + bins.std())]))


def _spread(rng: Generator, n: int) -> float:
    return float(np.exp(rng.uniform(np.log(2), np.log(max(3, n / 500)))))


def wandering(rng: Generator, n: int) -> Case:
    spread = _spread(rng, n)
    knots = rng.standard_normal(int(rng.integers(5, int(8 + 2 * spread))))
    bins = np.interp(np.arange(n), np.linspace(0, n, len(knots)), knots)
    return _moving(rng, n, spread * bins / bins.std())


def drifting(rng: Generator, n: int) -> Case:
    return _moving(rng, n, 3 * _spread(rng, n) * np.arange(n) / n)


def coming_and_going(rng: Generator, n: int) -> Case:
    edges = np.sort(rng.uniform(0.1, 0.9, rng.integers(1, 9)))
    gate = (np.searchsorted(edges, np.arange(n) / n) + rng.integers(2)) % 2
    share = float(gate.mean())
    if not 0.05 < share < 0.9:
        return coming_and_going(rng, n)
    cycles = somewhere(rng, n)
    line = Truth(cycles, np.sqrt(share), "varying", 3)
    return _with_a_weak_line(rng, Case(gate * wave(rng, n, cycles), [line]))


def _periodic(rng: Generator, n: int, shape: Callable[[Any], Any]) -> Case:
    """The truth is the shape's Fourier series, with what sampling folds back."""
    cycles = float(np.exp(rng.uniform(np.log(2.2), np.log(n / 100))))
    sizes = 2 * np.abs(np.fft.rfft(shape((np.arange(2**16) + 0.5) / 2**16)))[1:4000] / 2**16
    places = np.abs((cycles * np.arange(1, 4000) + n / 2) % n - n / 2)
    noise = 10 ** rng.uniform(-3, -2)
    folded = 3 * sizes[n // 2 // int(cycles + 1) :].max(initial=0)
    # Sampling moves each edge by up to half a sample, which the series does not know.
    edges = np.ptp(shape(np.arange(64) / 64)) * np.sqrt(2 * cycles) / n
    least = max(1.2 * np.sort(sizes)[-10], 10 * folded, 20 * bin_noise(n, noise))
    kept = np.flatnonzero(sizes > 1e-5)
    blur = folded + edges * (np.abs(np.diff(shape(np.arange(4097) / 4096 % 1))).max() > 0.5)
    lines = [Truth(places[h], sizes[h], blur=blur, is_owed=sizes[h] > least) for h in kept]
    x = shape((cycles * np.arange(n) / n + rng.random()) % 1)
    return Case(x + noise * rng.standard_normal(n), lines)


def square(rng: Generator, n: int) -> Case:
    return _periodic(rng, n, lambda phase: np.sign(phase - 0.5))


def sawtooth(rng: Generator, n: int) -> Case:
    return _periodic(rng, n, lambda phase: 2 * phase - 1)


def pulses(rng: Generator, n: int) -> Case:
    duty = rng.uniform(0.05, 0.4)
    return _periodic(rng, n, lambda phase: 1.0 * (phase < duty))


def clipped(rng: Generator, n: int) -> Case:
    top = rng.uniform(0.3, 0.9)
    return _periodic(rng, n, lambda phase: np.minimum(np.cos(2 * np.pi * phase), top))


FAMILIES: dict[str, Callable[[Generator, int], Case]] = {
    "white noise": noise_of(0),
    "pink noise": noise_of(1),
    "brown noise": noise_of(2),
    **{
        family.__name__.replace("_", " "): family
        for family in (
            steady,
            in_red_noise,
            close_pair,
            faint_neighbour,
            at_the_ends,
            sidebands,
            ring_downs,
            struck_late,
            wandering,
            drifting,
            coming_and_going,
            square,
            sawtooth,
            pulses,
            clipped,
        )
    },
}

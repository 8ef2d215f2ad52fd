"""Lifelike signals, whose lines move, ring or crowd. Frequencies are in cycles a record.

A truth that `may_split` stands for a stretch of the spectrum, whose lines must add up to it.
"""

from collections.abc import Callable

import numpy as np
from line_cases import Case, Truth, bin_noise, somewhere, wave
from numpy.random import Generator


def vibrato(rng: Generator, n: int) -> Case:
    t = np.arange(n) / n
    first = rng.uniform(0.01, 0.04) * n
    rate = first / rng.uniform(20, 80)
    swing = rng.uniform(0.003, 0.025) * first
    turns = swing / rate / (2 * np.pi) * np.sin(2 * np.pi * rate * (t + rng.uniform(0, 0.2) * t**2))
    sizes = 10 ** rng.uniform(-1.5, 0, 8)
    x = 10 ** rng.uniform(-5, -3) * rng.standard_normal(n)
    for order, size in enumerate(sizes, 1):
        x += size * wave(rng, n, order * first, order * turns)
    lines = [Truth(k * first, a, width=first / 2, may_split=True) for k, a in enumerate(sizes, 1)]
    return Case(x, lines, 400)


def notes(rng: Generator, n: int) -> Case:
    t = np.arange(n) / n
    case = Case(10 ** rng.uniform(-5, -3) * rng.standard_normal(n), count=20)
    for cycles in n * (0.05 + 0.1 * np.arange(4) + rng.uniform(0, 0.03, 4)):
        length = max(rng.uniform(0.02, 0.5), 300 / n)
        since = t - rng.uniform(0, 1 - length)
        shape = np.clip(20 * since / length, 0, 1) * np.exp(
            -(rng.uniform(0, 3) * np.abs(since) + 30 * np.maximum(since - length, 0)) / length
        )
        shape *= 10 ** rng.uniform(-1, 0)
        case.x += shape * wave(rng, n, cycles)
        size = float(np.sqrt(np.mean(shape**2)))
        case.lines.append(Truth(cycles, size, width=0.03 * n, may_split=True, peak=shape.max()))
    return case


def multiplet(rng: Generator, n: int) -> Case:
    t = np.arange(n) / n
    decay = rng.uniform(2, 8)
    gaps = rng.uniform(1, 4, rng.integers(2, 9)) * (1 + decay / np.pi)
    centre = rng.choice([0, rng.uniform(-0.4, 0.4) * n]) + 2 + decay / np.pi
    case = Case(10 ** rng.uniform(-5, -2.5) * rng.standard_normal(2 * n).view(complex))
    for cycles in centre + np.cumsum(gaps):
        size = rng.uniform(0.3, 1)
        case.x += size * np.exp((2j * np.pi * cycles - decay) * t)
        mean = size * np.sqrt(np.mean(np.exp(-2 * decay * t)))
        case.lines.append(Truth(cycles, mean, "decaying", decay=decay))
    return case


def comb(rng: Generator, n: int) -> Case:
    """More teeth than are asked for, and perhaps no low ones."""
    gap = float(np.exp(rng.uniform(np.log(4), np.log(n / 150))))
    first = int(rng.integers(1, int(0.3 * n / gap - 20)))
    orders = np.arange(first, first + rng.integers(12, 40))
    sizes = rng.uniform(0.3, 1, len(orders))
    noise = 10 ** rng.uniform(-4, 0) / 200 / bin_noise(n, 1)
    case = Case(noise * rng.standard_normal(n))
    for order, size in zip(orders, sizes, strict=True):
        case.x += size * wave(rng, n, order * gap)
        case.lines.append(Truth(order * gap, size, is_owed=size > 1.05 * np.sort(sizes)[-10]))
    return case


def slight_drift(rng: Generator, n: int) -> Case:
    """Any real oscillator: its phase strays by up to a radian, smoothly or as a random walk."""
    t = np.arange(n) / n - 0.5
    stray = (t**2, t**3, np.cumsum(np.cumsum(rng.standard_normal(n))))[rng.integers(3)]
    stray = stray - np.polyval(np.polyfit(t[::16], stray[::16], 1), t)
    cycles = somewhere(rng, n)
    x = wave(rng, n, cycles, 10 ** rng.uniform(-3, 0) / (2 * np.pi) * stray / np.abs(stray).max())
    line = Truth(cycles, 1, kind=None, width=1, blur=0.03)
    return Case(x + 10 ** rng.uniform(-5, -1) * rng.standard_normal(n), [line])


def bursts_of_noise(rng: Generator, n: int) -> Case:
    t = np.arange(n) / n
    length = 10 ** rng.uniform(-2.5, -0.3)
    since = t - rng.choice([0, rng.uniform(0, 1 - length)])
    shape = (since >= 0) * (
        (since < length) if rng.random() < 0.5 else np.exp(-abs(since) / length)
    )
    return Case((shape + rng.choice([0, 10 ** rng.uniform(-4, -1)])) * rng.standard_normal(n))


def single_pulse(rng: Generator, n: int) -> Case:
    since = (np.arange(n) / n - rng.random()) / 10 ** rng.uniform(-3, -1)
    shapes = 1.0 * (abs(since) < 1), np.exp(-(since**2)), (since > 0) * np.exp(-abs(since))
    return Case(shapes[rng.integers(3)] + 10 ** rng.uniform(-6, -2) * rng.standard_normal(n))


UNSTEADY_FAMILIES: dict[str, Callable[[Generator, int], Case]] = {
    family.__name__.replace("_", " "): family
    for family in (vibrato, notes, multiplet, comb, slight_drift, bursts_of_noise, single_pulse)
}

"""A line of each kind with every figure known, and the check of every error bar.

Frequencies are in cycles a record, and times are shares of it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from audit import FAR_OUTSIDE
from numpy.random import Generator
from numpy.typing import NDArray

import dsft


@dataclass(frozen=True)
class Known:
    kind: str
    frequency: float
    wave: NDArray[np.complex128]
    phase: float | None = None
    """At the onset."""
    decay: float = 0
    onset: float = 0


@dataclass
class KindCase:
    x: NDArray[Any]
    lines: list[Known] = field(default_factory=list)
    noise: float = 0


def _case(rng: Generator, lines: list[Known], decibels: tuple[float, float]) -> KindCase:
    """``decibels`` is the range of the weakest line's power over the noise in a bin."""
    n = len(lines[0].wave)
    power = min(np.mean(np.abs(line.wave) ** 2) for line in lines)
    noise = float(np.sqrt(power * n / 4) / 10 ** (rng.uniform(*decibels) / 20))
    x = np.sum([line.wave for line in lines], axis=0)
    if rng.random() < 1 / 3:
        return KindCase(x + noise * rng.standard_normal(2 * n).view(complex), lines, noise)
    return KindCase(x.real + noise * rng.standard_normal(n), lines, noise)


def _mode(rng: Generator, n: int, cycles: float, decay: float = 0, first: int = 0) -> Known:
    since, phase = (np.arange(n) - first) / n, rng.uniform(-np.pi, np.pi)
    wave = np.exp(1j * (2 * np.pi * cycles * since + phase) - decay * np.maximum(since, 0))
    wave *= (since >= 0) * 10 ** rng.uniform(-0.7, 0)
    kind = "steady" if abs(decay) < 0.02 else "decaying" if decay > 0 else "growing"
    return Known(kind, cycles, wave, phase, decay, first / n)


def _middle(rng: Generator, n: int) -> float:
    return float(n * rng.uniform(0.15, 0.35))


def few_tones(rng: Generator, n: int) -> KindCase:
    count = min(3, n // 20)
    gaps = 4 + (n / 2 - 4 * (count + 1)) * rng.dirichlet(np.ones(count + 1))
    return _case(rng, [_mode(rng, n, cycles) for cycles in np.cumsum(gaps)[:-1]], (35, 90))


def slight_decay(rng: Generator, n: int) -> KindCase:
    return _case(rng, [_mode(rng, n, _middle(rng, n), rng.uniform(0.003, 0.01))], (90, 130))


def growth(rng: Generator, n: int) -> KindCase:
    return _case(rng, [_mode(rng, n, _middle(rng, n), -rng.uniform(0.5, 6))], (45, 90))


def close_lines(rng: Generator, n: int) -> KindCase:
    first = _middle(rng, n)
    return _case(rng, [_mode(rng, n, first + k * rng.uniform(0.5, 1)) for k in (0, 1)], (70, 100))


def late_strike(rng: Generator, n: int) -> KindCase:
    n = max(n, 1024)
    line = _mode(rng, n, _middle(rng, n), rng.uniform(6, 30), int(n * rng.uniform(0.05, 0.6)))
    return _case(rng, [line], (40, 90))


def short_decay(rng: Generator, n: int) -> KindCase:
    n = max(n, 8192)
    return _case(rng, [_mode(rng, n, _middle(rng, n), rng.uniform(20, 150))], (28, 50))


def wander(rng: Generator, n: int) -> KindCase:
    n, knots = max(n, 2048), int(rng.integers(4, 30))
    walk = np.interp(
        np.arange(n) / n * knots, range(knots + 1), rng.normal(size=knots + 1).cumsum()
    )
    cycles = _middle(rng, n)
    turns = np.cumsum(cycles + rng.uniform(2, 12) * (walk - walk.mean()) / walk.std()) / n
    wave = np.exp(2j * np.pi * (turns + rng.random()))
    return _case(rng, [Known("varying", cycles, wave, float(np.angle(wave[0])))], (40, 70))


def resonance(rng: Generator, n: int) -> KindCase:
    n = max(n, 8192)
    cycles, half_width = _middle(rng, n), rng.uniform(6, 30)
    # Twice as long, so that its ends do not meet.
    drive = rng.standard_normal(4 * n).view(complex)
    wave = np.fft.ifft(drive / (half_width + 1j * (np.fft.fftfreq(2 * n, 1 / n) - cycles)))[:n]
    line = Known("resonance", cycles, wave / wave.std(), decay=2 * np.pi * half_width)
    return _case(rng, [line], (40, 60))


KIND_FAMILIES: dict[str, Callable[[Generator, int], KindCase]] = {
    family.__name__.replace("_", " "): family
    for family in (
        few_tones,
        slight_decay,
        growth,
        close_lines,
        late_strike,
        short_decay,
        wander,
        resonance,
    )
}


def deviations(line: Any, known: Known) -> dict[str, float]:
    """Return how far each figure is off, in its standard errors."""
    size = np.sqrt(np.mean(np.abs(known.wave) ** 2))
    misses = {"frequency": line.frequency - known.frequency, "amplitude": line.amplitude - size}
    if known.phase is not None:
        later = 2 * np.pi * known.frequency * (line.onset - known.onset)
        misses["phase"] = np.angle(np.exp(1j * (line.phase - known.phase - later)))
    if known.decay:
        misses["decay"] = line.decay - known.decay
    return {
        name: abs(miss) / max(getattr(line, f"{name}_stderr"), 1e-300)
        for name, miss in misses.items()
    }


def faults_of_kinds(found: dsft.Tones, case: KindCase) -> set[str]:
    if len(found) != len(case.lines):
        return {"false line" if len(found) > len(case.lines) else "missed line"}
    faults, n = set(), len(case.x)
    found = found[np.argsort(found.frequency)]
    for line, known in zip(found, case.lines, strict=True):
        if line.kind != known.kind or abs(line.onset - known.onset) > 0.1 / max(known.decay, 1):
            faults.add("wrong kind")
        elif max(deviations(line, known).values()) > FAR_OUTSIDE:
            faults.add("dishonest error")
    waves = sum(known.wave for known in case.lines if known.kind != "resonance") + np.zeros(n)
    waves = waves if np.iscomplexobj(case.x) else waves.real
    left = np.var(found.waveform(np.arange(n) / n) - waves)
    if not faults and left > 0.01 * np.var(waves) + 100 * case.noise**2 / n:
        faults.add("wrong power")
    return faults

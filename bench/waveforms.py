"""Engineers' signals. A family gives the samples, and the share of them that its event covers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from line_cases import coloured_noise
from numpy.random import Generator
from numpy.typing import NDArray


class Waveform(NamedTuple):
    x: NDArray[Any]
    share: float = 1


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _phase(rng: Generator, n: int) -> NDArray[np.float64]:
    """From 0 to 1 in each period. Periods that a search's nodes could beat against come often."""
    t = np.arange(n)
    kind = rng.integers(4)
    if kind == 0:
        period = int(_log_uniform(rng, 4, n / 2))
        return np.asarray((t + rng.integers(period)) % period / period)
    cycles = _log_uniform(rng, 1, n / 8)
    if kind == 1:
        cycles = rng.choice([13, 17, 19, 29, 31, 37, 41, 251, 257]) * rng.integers(1, 4)
    return np.asarray(((cycles if kind == 3 else round(cycles)) * t / n + rng.random()) % 1)


def _tone(rng: Generator, n: int) -> NDArray[np.float64]:
    k = int(_log_uniform(rng, 1, n / 2))
    return np.cos(2 * np.pi * (k * np.arange(n) % n / n + rng.random()))


def _base(rng: Generator, n: int) -> NDArray[np.float64]:
    """A constant, or a tone on a bin."""
    return np.ones(n) if rng.random() < 0.3 else _tone(rng, n)


def _event(rng: Generator, n: int) -> NDArray[np.bool_]:
    width = max(1, int(n * _log_uniform(rng, 0.002, 0.5)))
    start = rng.choice([0, n - width, int(rng.integers(n - width))])
    return np.asarray((start <= np.arange(n)) & (np.arange(n) < start + width))


def _covering(x: NDArray[Any], event: NDArray[np.bool_]) -> Waveform:
    return Waveform(x, float(min(event.mean(), 1 - event.mean())))


def square(rng: Generator, n: int) -> Waveform:
    return Waveform(np.sign(_phase(rng, n) - 0.5))


def pwm(rng: Generator, n: int) -> Waveform:
    is_high = _phase(rng, n) < rng.uniform(0.1, 0.9) + 0.09 * rng.integers(2) * _tone(rng, n)
    return _covering(1.0 * is_high, is_high)


def sawtooth(rng: Generator, n: int) -> Waveform:
    return Waveform(_phase(rng, n) - rng.choice([0, 0.5]))


def pulse_train(rng: Generator, n: int) -> Waveform:
    is_high = _phase(rng, n) < _log_uniform(rng, 0.002, 0.2)
    return _covering(is_high * _base(rng, n) + rng.integers(2), is_high)


def gated(rng: Generator, n: int) -> Waveform:
    is_off = _phase(rng, n) < _log_uniform(rng, 0.005, 0.5)
    return _covering(~is_off * _tone(rng, n), is_off)


def dropout_or_padding(rng: Generator, n: int) -> Waveform:
    event = _event(rng, n)
    return _covering(~event * _base(rng, n), event)


def faded(rng: Generator, n: int) -> Waveform:
    share = _log_uniform(rng, 0.005, 0.5)
    envelope = np.minimum(1, np.arange(n) / n / share)[:: rng.choice([1, -1])]
    return Waveform(envelope * _base(rng, n), share)


def stepped(rng: Generator, n: int) -> Waveform:
    event = _event(rng, n)
    return _covering(_base(rng, n) + _log_uniform(rng, 0.01, 10) * event * _base(rng, n), event)


def damped(rng: Generator, n: int) -> Waveform:
    """A ring-down on a tone, or a warm-up. It covers the samples until it has fallen to 1%."""
    decay = _log_uniform(rng, 1, 1000)
    return Waveform(_base(rng, n) + np.exp(-decay * np.arange(n) / n) * _base(rng, n), 4.6 / decay)


def clipped(rng: Generator, n: int) -> Waveform:
    x, top = np.cos(2 * np.pi * _phase(rng, n)), 1 - _log_uniform(rng, 1e-3, 0.9)
    return _covering(np.minimum(x, top), x > top)


def quantised(rng: Generator, n: int) -> Waveform:
    return Waveform(np.round(_log_uniform(rng, 1, 3e4) * np.cos(2 * np.pi * _phase(rng, n))))


def drifting(rng: Generator, n: int) -> Waveform:
    t = np.arange(n) / n
    if rng.random() < 0.5:
        return Waveform(_tone(rng, n) + _log_uniform(rng, 1e-3, 10) * t ** rng.integers(1, 4))
    cycles = _log_uniform(rng, 10, n / 4) * t + _log_uniform(rng, 0.01, 30) * t * t
    return Waveform(np.cos(2 * np.pi * cycles))


def in_coloured_noise(rng: Generator, n: int) -> Waveform:
    noise = coloured_noise(rng, n, rng.choice([1, 2]))
    return Waveform(_tone(rng, n) + _log_uniform(rng, 0.01, 2) * noise / noise.std())


def in_heavy_tailed_noise(rng: Generator, n: int) -> Waveform:
    return Waveform(
        _tone(rng, n) + _log_uniform(rng, 0.01, 1) * rng.standard_t(rng.uniform(2.1, 5), n)
    )


def spiked(rng: Generator, n: int) -> Waveform:
    x, count = _base(rng, n), rng.integers(1, 20)
    x[rng.integers(n, size=count)] += _log_uniform(rng, 0.1, n)
    return Waveform(x, count / n)


WAVEFORMS: dict[str, Callable[[Generator, int], Waveform]] = {
    family.__name__: family
    for family in (
        square,
        pwm,
        sawtooth,
        pulse_train,
        gated,
        dropout_or_padding,
        faded,
        stepped,
        damped,
        clipped,
        quantised,
        drifting,
        in_coloured_noise,
        in_heavy_tailed_noise,
        spiked,
    )
}

"""The engine's loops over samples at uneven times, which run from -1/2 to 1/2 over a record."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._core import Engine
from dsft._engine.pool import with_engine

Floats = NDArray[np.float64]


def uneven_dft(
    times: Floats, values: NDArray[Any], first: int, step: float, count: int
) -> NDArray[np.complex64]:
    """Return the mean of ``values * exp(-2j * pi * f * times)`` for ``f = (first + k) * step``."""
    return with_engine(Engine.uneven_dft, times, values.view(np.float64), first, step, count)


def pool_harmonics(
    powers: NDArray[np.float32], origin: int, low: float, high: float, harmonics: int, most: int
) -> list[tuple[float, int, float]]:
    """Return the tallest sums of 2, 4, 8 and more harmonics: a fundamental, that count, the sum.

    The powers start ``origin`` points from 0, and fundamentals are in points too.
    """
    return with_engine(Engine.pool_harmonics, powers, origin, low, high, harmonics, most)


def families(
    lines: list[tuple[float, float, float, float, float]], length: int, is_real: bool
) -> list[tuple[int, float]]:
    """Return the harmonic and the fundamental of each line.

    Lines come strongest first, as a frequency, its error, an amplitude, a decay, and a width.
    Their harmonics fold at half of ``length``.
    """
    return with_engine(Engine.families, lines, length, is_real)

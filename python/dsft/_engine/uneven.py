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


def slopes(times: Floats, modes: list[tuple[float, float, complex, int]], is_real: bool) -> Floats:
    """Return the derivatives of modes that are given as frequency, decay, amplitude and freedom.

    Each has a row for either part of its amplitude, then one for each degree of its freedom. A
    complex value takes two columns.
    """
    return with_engine(Engine.slopes, times, modes, is_real)


def families(
    lines: list[tuple[float, float, float, float, float]], length: int, is_real: bool
) -> list[tuple[int, float]]:
    """Return the harmonic and the fundamental of each line.

    Lines come strongest first, as a frequency, its error, an amplitude, a decay, and a width.
    Their harmonics fold at half of ``length``.
    """
    return with_engine(Engine.families, lines, length, is_real)

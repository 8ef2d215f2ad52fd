"""Fourier transforms of samples at uneven times, on a fine grid and between its points."""

import functools
import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsft._engine.uneven import Floats, uneven_dft

Complexes = NDArray[np.complexfloating[Any, Any]]

PER_BIN = 3

# These give the transform between the grid's points to about 1e-7.
REACH = 7
_TERMS = 9


@functools.cache
def _to_series() -> Floats:
    """Return what turns the points around one into Taylor's series there, for any time."""
    phases = -1j * np.linspace(-np.pi, np.pi, 64)[:, None] / PER_BIN
    terms = phases ** np.arange(_TERMS) / [math.factorial(p) for p in range(_TERMS)]
    return np.asarray(
        np.linalg.lstsq(np.exp(phases * np.arange(-REACH, REACH + 1)), terms, rcond=None)[0].real
    )


class Transform:
    """The mean of ``values * exp(-2j * pi * f * times)``, for f from ``low`` to ``high``."""

    @staticmethod
    def of(times: Floats, values: NDArray[Any], low: int, high: int) -> "Transform":
        count = PER_BIN * (high - low) + 1 + 2 * REACH
        return Transform(uneven_dft(times, values, PER_BIN * low - REACH, 1 / PER_BIN, count), low)

    def __init__(self, padded: Complexes, low: int) -> None:
        """``padded`` has ``REACH`` more points on either side."""
        self.low, self.high = low, low + (len(padded) - 2 * REACH) // PER_BIN
        self.grid = padded[REACH:-REACH]
        self._around = sliding_window_view(padded, 2 * REACH + 1)

    def between(self, low: int, high: int) -> Complexes:
        return self.grid[PER_BIN * (low - self.low) : PER_BIN * (high - self.low) + 1]

    def at(self, frequencies: Floats) -> Complexes:
        places = np.clip(np.ravel(frequencies) - self.low, 0, self.high - self.low) * PER_BIN
        nearest = np.rint(places)
        series = _to_series().T @ self._around[nearest.astype(np.intp)].T
        values = np.polynomial.polynomial.polyval(places - nearest, series, tensor=False)
        return np.reshape(values, np.shape(frequencies))


class Window:
    """The spectral window: the transform of the weights alone, which is how a line shows.

    It is known wherever two lines of a band can be apart, or a line and a mirror image.
    """

    def __init__(
        self, times: Floats, weights: Floats | None, low: int, high: int, is_real: bool
    ) -> None:
        if not is_real:
            ranges = [(0, high - low)]
        elif low <= high - low:
            ranges = [(0, 2 * high)]
        else:
            ranges = [(0, high - low), (low, high), (2 * low, 2 * high)]
        weights = np.ones(len(times)) if weights is None else weights
        self._parts = [Transform.of(times, weights, *each) for each in ranges]

    def between(self, low: int, high: int) -> Complexes:
        return next(p for p in self._parts if p.low <= low and high <= p.high).between(low, high)

    def at(self, frequencies: Floats) -> Complexes:
        sizes = np.abs(frequencies)
        values = self._parts[0].at(sizes)
        for part in self._parts[1:]:
            is_there = sizes >= part.low - 1
            values[is_there] = part.at(sizes[is_there])
        return np.where(frequencies < 0, values.conj(), values)

    def peaks(self, least: float, most: int) -> Floats:
        """Return where it comes back to at least this size, tallest first."""
        places, sizes = [], []
        for part in self._parts:
            size = np.abs(part.grid)
            tops = peaks_of(size, least)
            places.append(part.low + tops / PER_BIN)
            sizes.append(size[tops])
        return np.concatenate(places)[tallest(np.concatenate(sizes), most)]

    def spread(self, reach: int) -> float:
        """Return the power that a line has within so many bins, over that in its own bin.

        So many bins there share each independent value of the noise.
        """
        bins = self._parts[0].grid[: PER_BIN * reach + 1 : PER_BIN]
        return 2 * float(np.sum(np.abs(bins) ** 2)) - 1


def peaks_of(values: NDArray[Any], least: Any) -> NDArray[np.intp]:
    tall = np.flatnonzero(values >= least)
    tall = tall[(tall > 0) & (tall < len(values) - 1)]
    return np.asarray(tall[(values[tall] >= values[tall - 1]) & (values[tall] > values[tall + 1])])


def tallest(values: NDArray[Any], most: int) -> NDArray[np.intp]:
    """Return the places of at most so many, the tallest first."""
    least = np.partition(values, -most)[-most] if len(values) > most else -np.inf
    tall = np.flatnonzero(values >= least)
    return tall[np.argsort(-values[tall], kind="stable")[:most]]

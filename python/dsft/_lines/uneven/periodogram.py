"""The least-squares periodogram with a floating mean, and the peaks in it that may be lines."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats
from dsft._lines.uneven.noise import GUARD, medians, take
from dsft._lines.uneven.transform import PER_BIN, Complexes, Transform, Window, peaks_of, tallest
from dsft._lines.worth.weights import Weights

TIE = 1e-6
"""Gains are known to about this share."""

# An alias can rival a line only where the window comes back this far.
_LEAST_RETURN = 0.5
_LEAST_ECHO = 0.03
_MOST_RETURNS = 48

# Keeps the fit finite where a cosine's own mirror image coincides with it.
_RIDGE = 1e-6
_LEAST_DETERMINANT = 1e-3

# Than an alias can be that only lies nearer to a point of the grid.
_TALLER = 1.4

_IN_CACHE = 2**14
_BLOCK_LOOKS = 64
_NEAR_BINS = 5
_SPREAD_REACH = 256


class Sampling:
    """What some times make of a line that lies from ``low`` to ``high``."""

    def __init__(self, weights: Weights, low: int, high: int, is_real: bool) -> None:
        self.weights, self.samples, self.times = weights, weights.samples, weights.samples.times
        times, self.low, self.high, self.is_real = self.times, low, high, is_real
        self.per_power = len(times) / (2 if is_real else 1)
        """The gain of a slow line of size 1."""
        self.window = window = Window(times, weights.slow, low, high, is_real)
        self.echoes = window.peaks(_LEAST_ECHO, _MOST_RETURNS)
        """How far from a line its images lie."""
        self.returns = self.echoes[np.abs(window.at(self.echoes)) > _LEAST_RETURN]
        """How far from a line its aliases lie."""
        if is_real:
            self._once = window.between(low, high)
            self._twice = window.between(2 * low, 2 * high)[::2]

    def gains_on_grid(self, means: Complexes) -> NDArray[Any]:
        gains = np.empty(len(means), np.float32)
        for start in range(0, len(means), _IN_CACHE):
            part = slice(start, start + _IN_CACHE)
            inverse = None
            if self.is_real:
                inverse = _inverse(self._once[part], self._twice[part])
            is_flat = self.weights.is_diagonal
            places = 0 if is_flat else self.low + (start + np.arange(len(gains[part]))) / PER_BIN
            gains[part] = self._solve(means[part], inverse, self.weights.share(places))[1]
        return gains

    def power_at(self, frequencies: Floats) -> Any:
        """Return the gain of a line of size 1 there."""
        return self.per_power * self.weights.share(frequencies)

    def solve(self, frequencies: Floats, means: Complexes) -> tuple[Complexes, Floats]:
        """Return the amplitudes of the lines that have this transform there, and their gains."""
        return self.solver(frequencies)(means)

    def solver(self, frequencies: Floats) -> Callable[[Complexes], tuple[Complexes, Floats]]:
        inverse = None
        if self.is_real:
            inverse = _inverse(*self.window.at(np.stack([frequencies, 2 * frequencies])))
        share = self.weights.share(frequencies)
        return lambda means: self._solve(means, inverse, share)

    def _solve(
        self, means: Complexes, inverse: tuple[Any, Any] | None, share: Any
    ) -> tuple[Complexes, Floats]:
        amplitudes = means if inverse is None else inverse[0] * means - inverse[1] * means.conj()
        amplitudes = amplitudes / share
        gains = amplitudes.real * means.real + amplitudes.imag * means.imag
        return amplitudes, gains * len(self.times)

    def response(self, frequency: Any, amplitude: Any, places: Floats) -> Complexes:
        """Return a steady line's transform at some frequencies, once its mean is taken out."""
        amplitude = amplitude * self.weights.share(frequency)
        if not self.is_real:
            return np.asarray(amplitude * self.window.at(places - frequency))
        own, mirror, constant = self.window.at(
            np.stack([places - frequency, places + frequency, places])
        )
        mean = np.real(amplitude * self.window.at(-np.atleast_1d(frequency)))
        return np.asarray((amplitude * own + np.conj(amplitude) * mirror) / 2 - mean * constant)

    def climb(self, transform: Callable[[Floats], Complexes], frequencies: Floats) -> Floats:
        """Return the tops of the peaks that are within a point of the grid from these."""
        for step in (0.5 / PER_BIN, 0.05 / PER_BIN):
            places = np.stack([frequencies - step, frequencies, frequencies + step])
            left, middle, right = self.solve(places, transform(places))[1]
            bend = np.maximum(2 * middle - left - right, 1e-300)
            frequencies = frequencies + step * np.clip(right - left, -4 * bend, 4 * bend) / bend / 2
        return frequencies


def _inverse(once: Complexes, twice: Complexes) -> tuple[Any, Any]:
    """From the window at a frequency and at twice that, invert a cosine's normal equations."""
    own = 1 + _RIDGE - np.abs(once) ** 2
    mixed = twice - once**2
    scale = 2 / np.maximum(own**2 - np.abs(mixed) ** 2, _LEAST_DETERMINANT)
    return own * scale, mixed * scale


class Periodogram:
    """Of values from which the offsets have been fitted out."""

    def __init__(self, sampling: Sampling, values: NDArray[Any]) -> None:
        self.sampling = sampling
        values, slow = sampling.weights.weighted(values), sampling.weights.slow
        # What a fit leaves of the mean would be magnified where a line is nearly constant.
        values = values - values.mean() * (1 if slow is None else slow)
        self.transform = Transform.of(sampling.times, values, sampling.low, sampling.high)
        self.gains = sampling.gains_on_grid(self.transform.grid)
        self.by_bin = self.gains[::PER_BIN]
        spread = sampling.window.spread(_SPREAD_REACH)
        self._block = size = min(len(self.by_bin), round(_BLOCK_LOOKS * spread))
        blocks = np.resize(self.by_bin, (-(-len(self.by_bin) // size), size))
        blocks[-1] = self.by_bin[-size:]
        self._levels = np.sort(blocks)[:, size // 2] / np.log(2)
        self.stride = round(spread)
        """Bins this far apart hold independent noise."""

    def frequency_of(self, points: NDArray[np.intp]) -> Floats:
        return np.asarray(self.sampling.low + points / PER_BIN)

    def rough_level(self, frequencies: Floats) -> Floats:
        blocks = (frequencies - self.sampling.low) // self._block
        return np.asarray(self._levels.take(blocks.astype(np.intp), mode="clip"), np.float64)

    def peaks(self, over_level: float, least: float, most: int) -> NDArray[np.intp]:
        """Return the points of the peaks above so many times the rough level, tallest first."""
        bars = np.maximum(over_level * self._levels, least).astype(self.gains.dtype)
        points = peaks_of(self.gains, np.repeat(bars, PER_BIN * self._block)[: len(self.gains)])
        return np.asarray(points[tallest(self.gains[points], most)])

    def leak_at(self, points: NDArray[np.intp]) -> Floats:
        """Return the gain that taller peaks elsewhere would cause at some points."""
        sampling = self.sampling
        echoes = np.r_[sampling.echoes, -sampling.echoes]
        sources = self.frequency_of(points)[:, None] + echoes
        sources = np.abs(sources) if sampling.is_real else sources
        gains = take(self.gains, np.rint(PER_BIN * (sources - sampling.low)).astype(np.intp))
        taller = np.where(gains > _TALLER * self.gains[points, None], gains, 0)
        return np.asarray(taller @ np.abs(sampling.window.at(echoes)) ** 2)

    def near_level(self, points: NDArray[np.intp]) -> Floats:
        """Return the level just beside some points, where only a narrow line leaves it low."""
        distances = PER_BIN * self.stride * (GUARD + np.arange(_NEAR_BINS))
        return medians(take(self.gains, points[:, None] + np.r_[-distances, distances]))[0]


def distance(these: NDArray[Any], those: Floats) -> Floats:
    """Return how far each of these is from the nearest of those."""
    edges = np.concatenate([[-np.inf], np.sort(those), [np.inf]])
    above = np.searchsorted(edges, these)
    return np.asarray(np.minimum(edges[above] - these, these - edges[above - 1]))

"""Fills gaps with what the samples around them predict, so that no line leaks through them.

That is the conditional mean of a Gaussian process, whose spectrum is learnt along the way. It has
power only where that spectrum has, and so it has no images.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.modes import Samples
from dsft._engine.uneven import Floats, uneven_dft
from dsft._lines.uneven import pyramid
from dsft._lines.uneven.transform import Complexes

# The record's two ends do not meet: a gap of at least this share lies between them.
_PADDING = 1 / 8

# The loudest part of the spectrum is filled in first, and each stage goes this much deeper.
_FALL = 6
_LARGE_GAPS = 0.25  # a smaller share leaks less, and lets a stage go deeper still
_STEPS = 4.2  # over the root of the share that has samples, as the conditioning goes
_STAGES_AT_THE_FLOOR = 2
_FLOOR_QUANTILE = 0.1

# Of powers: the transforms are in single precision.
_DYNAMIC_RANGE = 1e-13


def fast_length(least: float) -> int:
    unit = 1 << max(1, int(math.log2(least)) - 3)
    return next(unit * each for each in (8, 9, 10, 12, 15, 16) if unit * each >= least)


class Grid:
    """An even grid of ``length`` places under some times, and the bins of its padded spectrum."""

    def __init__(self, samples: Samples, length: int, is_real: bool, is_on_grid: bool) -> None:
        """A sample that is worth less than the best is in part a gap."""
        times, weights = samples[:2]
        weights = np.ones(len(times)) if weights is None else weights
        self.worth = np.minimum(1, weights / np.quantile(weights[:: 1 + len(times) // 4096], 0.9))
        self.times, self.length, self.is_real = times, length, is_real
        self.coverage = min(1, float(self.worth.sum()) / length)
        self.size = fast_length(length * (1 + _PADDING))
        self.first = 0 if is_real else -self.size // 2
        # Between the grid's places, a product with the times must not fold back into the band.
        self._fine = self.size * (1 if is_on_grid else 2)

    @functools.cached_property
    def _weights(self) -> Floats:
        window = self._transform(np.ones(len(self.times)), 0, self._fine // 2 + 1)
        return np.fft.irfft(window, self._fine) * (self._fine / self.size)

    def _transform(self, values: NDArray[Any], first: int, count: int) -> Complexes:
        places = (self.times + 0.5) * self.length / self.size
        sums = uneven_dft(places - 0.5, self.worth * values, first, 1, count).astype(complex)
        sums *= len(values)
        sums[(first + 1) % 2 :: 2] *= -1
        return np.asarray(sums)

    def spectrum_of(self, values: NDArray[Any]) -> Complexes:
        """Of values at the times, with zeros in the gaps."""
        return self._transform(
            values, self.first, self.size // 2 + 1 if self.is_real else self.size
        )

    def sampled(self, spectrum: Complexes) -> Complexes:
        """Return what the times keep of a signal."""
        fine = len(self._weights)
        if self.is_real:
            return np.fft.rfft(np.fft.irfft(spectrum, fine) * self._weights)[: len(spectrum)]
        return np.fft.fft(np.fft.ifft(spectrum, fine) * self._weights)[: len(spectrum)]

    def signal_of(self, spectrum: Complexes) -> NDArray[Any]:
        if self.is_real:
            return np.fft.irfft(spectrum)[: self.length]
        return np.fft.ifft(np.fft.ifftshift(spectrum))[: self.length]

    def filled(self, values: NDArray[Any], least: float) -> NDArray[Any]:
        """Return the even record of values at the times. A bin under ``least`` is rounding."""
        left = self.spectrum_of(values)
        known, stages_left = np.zeros_like(left), _STAGES_AT_THE_FLOOR
        share, depth = self.coverage * self.length / self.size, math.inf
        fall = _FALL * max(1, _LARGE_GAPS / max(1 - self.coverage, _LARGE_GAPS / 100))
        while stages_left and left.any():
            powers = np.abs(known + left) ** 2
            expected = pyramid.denoised(powers + max(least, _DYNAMIC_RANGE * powers.max()), share)
            floor, top = (
                np.quantile(expected[:: 1 + len(powers) // 4096], _FLOOR_QUANTILE),
                expected.max(),
            )
            if depth == math.inf and top < _FALL * floor:
                break
            depth = max(min(depth, top) / fall, floor)
            stages_left -= depth == floor
            self._improve(known, left, share * depth / expected, share)
        return self.signal_of(known + left)

    def _improve(self, known: Complexes, left: Complexes, costs: Floats, share: float) -> None:
        """Move power from what is left of the samples into a signal, which pays for each bin.

        These are conjugate gradients, which would end in one step if there were no gaps.
        """
        wanted, scales = left - costs * known, 1 / (share + costs)
        way, last = np.zeros_like(known), math.inf
        for _ in range(round(_STEPS / math.sqrt(share))):
            scaled = scales * wanted
            size = float(np.vdot(wanted, scaled).real)
            if not size > 0:
                break
            way, last = scaled + size / last * way, size
            seen = self.sampled(way)
            change = seen + costs * way
            step = size / np.vdot(way, change).real
            known += step * way
            left -= step * seen
            wanted -= step * change

    def shares_taken(self, cells: int) -> Floats:
        """Return how much of each of so many parts of the record has samples."""
        edges = np.searchsorted(self.times, np.arange(cells + 1) / cells - 0.5 - 0.5 / self.length)
        return np.asarray(
            np.diff(np.append(0, np.cumsum(self.worth))[edges]) * cells / self.length
        ).clip(max=1)

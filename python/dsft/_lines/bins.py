"""The windowed spectrum as far as it is known, and the shape of a steady tone in it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.windows import COSINE_SUMS, HANN_CUBED
from dsft._transforms.spectrum import Spectrum

# This window's skirt falls by 42 dB an octave and without ripple. So a line is a few dozen bins
# even at 200 dB, and a sidelobe is never a peak.
WINDOW = HANN_CUBED
_COSINES = np.array(COSINE_SUMS[WINDOW])
_ORDER = len(_COSINES) - 1
_SHIFTS = np.arange(-_ORDER, _ORDER + 1)
_WEIGHTS = np.where(_SHIFTS == 0, 1, _COSINES[np.abs(_SHIFTS)] / _COSINES[0] / 2)

NOISE_BANDWIDTH = float(np.sum(_WEIGHTS**2))
"""In bins: the energy of a unit tone's bins."""
MAIN_LOBE = _ORDER + 1
SCALLOPING = 1.08
"""A tone midway between bins, over its tallest bin."""


def response(distance: NDArray[Any], n: int) -> NDArray[np.complex128]:
    """Return what a unit tone of phase 0 puts into the bin ``distance`` above it."""
    d = distance - n * np.round(distance / n)
    return np.asarray(np.exp(-1j * np.pi * d) * (np.sinc(d[..., None] - _SHIFTS) @ _WEIGHTS))


def noise_correlation(k: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return the correlation of white noise between these bins, which the window brings about."""
    by_lag = np.append(np.correlate(_WEIGHTS, _WEIGHTS, "full")[2 * _ORDER :], 0) / NOISE_BANDWIDTH
    lags = np.minimum(np.abs(k[:, None] - k), len(by_lag) - 1)
    return np.asarray(by_lag[lags] * (-1.0) ** lags)


def offset_from_sizes(
    left: NDArray[Any], middle: NDArray[Any], right: NDArray[Any]
) -> NDArray[Any]:
    """Return how far above the middle bin a steady tone lies; exact for this window."""
    return np.asarray((_ORDER + 1) * (right - left) / (left + 2 * middle + right))


class Bins:
    """Bins in units of ``self.unit`` times a complex tone's amplitude, so that the largest is 1."""

    def __init__(self, spectrum: Spectrum, is_real: bool, is_full: bool) -> None:
        self.n = spectrum.n
        self.is_real = is_real
        self.is_full = is_full
        largest = float(np.abs(spectrum.values).max(initial=0)) or 1.0
        self.unit = largest / float(_COSINES[0])

        order = np.argsort(spectrum.indices)
        self.indices = spectrum.indices[order]
        self.values = spectrum.values[order] / largest
        self.errors = spectrum.stderr[order] / largest
        self.limit = spectrum.detection_limit / largest

        kept = float(np.sum(np.abs(self.values) ** 2))
        left = kept * spectrum.residual**2 / max(1 - spectrum.residual**2, 1e-16)
        others = max(1, (self.n // 2 + 1 if is_real else self.n) - len(order))
        self.noise = min(self.limit, float(np.sqrt(left / others)))
        """The rms of the bins that are not known."""

        # The offset comes out first, so that it cannot hide a line of a few cycles.
        self.constant = complex(self.at(np.zeros(1, np.int64))[0]) if len(order) else 0j
        near = self.gap(self.indices, 0) < MAIN_LOBE
        self.values[near] -= self.constant * response(self.indices[near], self.n)

    def find(self, k: NDArray[np.int64]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """Return where each bin, or its twin, is stored, and whether it is."""
        k = k % self.n
        if self.is_real:
            k = np.minimum(k, self.n - k)
        at = np.minimum(np.searchsorted(self.indices, k), len(self.indices) - 1)
        return at, self.indices[at] == k

    def at(self, k: NDArray[np.int64]) -> NDArray[np.complex128]:
        """Return these bins, with 0 for those that are not known."""
        at, known = self.find(k)
        values = np.where(known, self.values[at], 0)
        return np.where(self.is_real & (2 * (k % self.n) > self.n), values.conj(), values)

    def gap(self, a: NDArray[Any], b: NDArray[Any] | int) -> NDArray[Any]:
        """Return the distance between bins, the short way round."""
        return np.asarray(np.abs((a - b + self.n // 2) % self.n - self.n // 2))

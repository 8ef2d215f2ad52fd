"""A sum of waves at any places."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import add_waves
from dsft._signals.reader import as_numeric

_TERMS_AT_ONCE = 2**15
_SHORT = 2**18
_EXACT_IN_DOUBLE = 2**53
_SERIES_TERMS = 21  # the next is under 1e-15, half a sample out at Nyquist


def check_places(places: Any) -> NDArray[Any]:
    array = as_numeric(places, "places")
    if array.dtype.kind == "c":
        raise TypeError("places must be real, not complex")
    if not np.isfinite(array).all():
        raise ValueError("places must be finite")
    return array


def _circles(whole: NDArray[np.int64], bins: NDArray[np.int64], n: int) -> NDArray[np.float64]:
    """Return the phases of bins[bin, axis] at whole[place, axis], where each axis has length n."""
    if whole.shape[1] * n * n < _EXACT_IN_DOUBLE:
        products = whole.astype(float) @ bins.T.astype(float)
        return np.asarray((products - n * np.trunc(products / n)) / n)
    circles = np.zeros((len(whole), len(bins)))
    for j, k in zip(whole.T, bins.T, strict=True):
        # The products wrap, and their difference is small and exact.
        turns = np.outer(j, k / n).astype(np.int64)
        circles += (np.outer(j, k) - turns * n) / n
    return circles


def _pays_to_transform(n: int, bins: int, fraction: NDArray[np.float64]) -> bool:
    """A sample of a transform costs a few terms. Memory must stay that of the job."""
    count = _SERIES_TERMS if fraction.any() else 1
    is_cheaper = count * (2 * n + len(fraction) / 2) < bins * len(fraction)
    return is_cheaper and n <= max(_SHORT, 8 * len(fraction))


def _by_transforms(
    whole: NDArray[np.int64],
    fraction: NDArray[np.float64],
    bins: NDArray[np.int64],
    amplitudes: NDArray[np.complex128],
    n: int,
) -> NDArray[np.complex128]:
    """Sum Taylor's series about the nearest samples, whose derivatives are transforms."""
    sums, spectrum = np.zeros(len(whole), complex), np.zeros(n, complex)
    for order in reversed(range(_SERIES_TERMS if fraction.any() else 1)):
        spectrum[bins] = 0
        np.add.at(spectrum, bins, amplitudes * (2j * np.pi * bins / n) ** order)
        sums *= fraction / (order + 1)
        sums += np.fft.ifft(spectrum, norm="forward")[whole]
    return sums


def sum_waves(
    places: NDArray[Any],
    bins: NDArray[np.int64],
    amplitudes: NDArray[np.complex128],
    shape: Sequence[int],
) -> NDArray[np.complex128]:
    """Return the sum at places[place, axis] of waves with the signed bins[bin, axis]."""
    lengths = np.array(shape)
    if places.dtype.kind == "f":
        exact = places.astype(np.promote_types(places.dtype, np.float64))
        nearest = np.rint(exact)
        whole, fraction = np.mod(nearest, lengths).astype(np.int64), (exact - nearest).astype(float)
    else:
        modulus = lengths.astype(np.uint64 if places.dtype.kind == "u" else np.int64)
        whole, fraction = (places % modulus).astype(np.int64), np.zeros(places.shape)
    if len(shape) == 1 and _pays_to_transform(shape[0], len(bins), fraction):
        return _by_transforms(whole[:, 0], fraction[:, 0], bins[:, 0], amplitudes, shape[0])
    groups = [(n, np.flatnonzero(lengths == n)) for n in sorted(set(shape))]
    sums = np.empty(len(places), complex)
    count = max(1, _TERMS_AT_ONCE // max(1, len(bins)))
    for first in range(0, len(places), count):
        rows = slice(first, first + count)
        circles = fraction[rows] @ (bins / lengths).T
        for n, axes in groups:
            circles += _circles(whole[rows][:, axes], bins[:, axes], n)
        waves = np.zeros(circles.shape, complex)
        add_waves([(1.0, 1, 0.0, 0.0, None)], circles, waves)  # several times as fast as exp
        sums[rows] = waves @ amplitudes
    return sums

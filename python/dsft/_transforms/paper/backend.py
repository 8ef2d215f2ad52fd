"""Users' own back-ends."""

import threading
from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._signals.reader import as_numeric

# Values that are kept so that later bands need not gather them again.
_SHARED_BYTES = 2**28

_Values = NDArray[np.complex128]
_SampleBands = Callable[[NDArray[np.float64]], _Values]


@runtime_checkable
class Backend(Protocol):
    """An unequally spaced sparse Fourier transform, which ``method=`` turns into a sparse DFT.

    It is called once for each band, and any function of this form will do.
    """

    def __call__(
        self, sample: Callable[[ArrayLike], _Values], bandwidth: int, s: int, /
    ) -> tuple[ArrayLike, ArrayLike]:
        """Return the integer frequencies and the coefficients of about ``s`` largest terms.

        ``sample(nodes)`` evaluates ``sum(c[w] * exp(1j * w * node))`` at any real nodes, where
        ``-bandwidth / 2 < w <= bandwidth / 2``. Asking for the same array of nodes in each band
        reads the signal only once.
        """
        ...


class _SharedSampler:
    def __init__(self, sample_bands: _SampleBands) -> None:
        self._sample_bands: _SampleBands | None = sample_bands
        self._gathered: dict[bytes, _Values] = {}
        self._bytes = 0
        self._lock = threading.Lock()  # the engine serves one caller at a time

    def band(self, band: int) -> Callable[[ArrayLike], _Values]:
        def sample(nodes: ArrayLike) -> _Values:
            points = as_numeric(nodes, "the nodes")
            if points.dtype.kind == "c" or not np.isfinite(points).all():
                raise ValueError("the nodes must be real and finite")
            values = self._all_bands(points.astype(np.float64).ravel())
            return values[:, band].reshape(points.shape).copy()

        return sample

    def close(self) -> None:
        with self._lock:
            self._sample_bands = None
            self._gathered.clear()

    def _all_bands(self, nodes: NDArray[np.float64]) -> _Values:
        key = nodes.tobytes()
        with self._lock:
            if self._sample_bands is None:
                raise RuntimeError("a sampler cannot be used after its transform has returned")
            values = self._gathered.get(key)
            if values is None:
                values = self._sample_bands(nodes)
                self._bytes += values.nbytes
                if self._bytes <= _SHARED_BYTES:
                    self._gathered[key] = values
        return values


def run_on_bands(
    backend: Backend, sample_bands: _SampleBands, bands: int, bandwidth: int, s: int
) -> list[tuple[NDArray[np.int64], _Values]]:
    sampler = _SharedSampler(sample_bands)
    try:
        return [_checked(backend(sampler.band(b), bandwidth, s), bandwidth) for b in range(bands)]
    finally:
        sampler.close()


def _checked(reply: Any, bandwidth: int) -> tuple[NDArray[np.int64], _Values]:
    try:
        frequencies, coefficients = reply
    except (TypeError, ValueError):
        raise TypeError("a back-end must return (frequencies, coefficients)") from None
    frequencies = as_numeric(frequencies, "the back-end's frequencies")
    coefficients = as_numeric(coefficients, "the back-end's coefficients")
    if frequencies.ndim != 1 or frequencies.shape != coefficients.shape:
        raise ValueError(
            f"the back-end returned frequencies of shape {frequencies.shape} and coefficients of "
            f"shape {coefficients.shape}; they must be one-dimensional and equally long"
        )
    if frequencies.dtype.kind == "c" or np.any(frequencies != np.round(frequencies)):
        raise ValueError("the back-end's frequencies must be integers")
    if not np.isfinite(coefficients).all():
        raise ValueError("the back-end's coefficients must be finite")
    if len(np.unique(frequencies)) < len(frequencies):
        raise ValueError("the back-end returned a frequency twice; add or average its coefficients")
    in_band = np.abs(frequencies.astype(np.float64)) <= bandwidth
    return frequencies[in_band].astype(np.int64), coefficients[in_band].astype(np.complex128)

"""Signals that are not arrays in memory, and what their samples must be."""

import abc
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsft._signals.costs import COMPUTED, ReadCosts
from dsft._signals.devices import on_host
from dsft._signals.taken import Taken

T = TypeVar("T")

NUMERIC_KINDS = "biufc"
_BATCH = 2**20


class Reader(abc.ABC):
    """A signal that is not an array in memory. The engine asks it for windows, in batches."""

    length: int
    is_real: bool
    """True only if every sample is known to be real."""
    sample_rate: float | None = None
    center_frequency: float | None = None
    costs: ReadCosts = COMPUTED
    is_full_scale = False
    """Integers scaled to between -1 and 1, of which none can be missing."""
    lives_elsewhere = False
    """So work is sent to the samples, by `reduce_elsewhere` and `map_windows`."""

    def __len__(self) -> int:
        return self.length

    @property
    def window_overhead(self) -> int:
        return self.costs.window_overhead

    @abc.abstractmethod
    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        """Return the samples at these indices, which come in runs and may repeat."""

    def block(self, start: int, stop: int) -> NDArray[Any]:
        return self.take(np.arange(start, stop))

    def windows(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        """Return ``width`` samples from each start, end to end, where none wraps around."""
        return self._take_windows(starts, width)

    def read(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        """Return what the engine asks for: windows that may wrap around."""
        if int(starts.max()) + width > self.length:
            return self._take_windows(starts, width)
        if len(starts) == 1:
            return self.block(int(starts[0]), int(starts[0]) + width)
        return self.windows(starts, width)

    def _take_windows(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        """Batches go in rising order, so that neighbours share their chunks."""

        def take(some: NDArray[np.int64]) -> NDArray[Any]:
            # NumPy crashes if memory runs out in the buffers that a broadcast needs.
            indices = np.repeat(some, width)
            indices += np.tile(np.arange(width), len(some))
            return self.take(np.remainder(indices, self.length, indices))

        count = max(1, _BATCH // width)
        if len(starts) <= count:
            return take(starts)
        order = np.argsort(starts)
        samples = np.empty((0, width), bool)
        for rows in np.split(order, range(count, len(starts), count)):
            batch = take(starts[rows]).reshape(-1, width)
            if not len(samples):
                samples = np.empty((len(starts), width), batch.dtype)
            samples = samples.astype(np.result_type(samples, batch), copy=False)
            samples[rows] = batch
        return samples.ravel()

    def taken(self) -> Taken | None:
        """Return the samples that were taken, if some of the grid's are known not to be."""
        return None

    def reduce_elsewhere(self, recipe: bytes, unit: int, stretch: int, lead: int) -> list[bytes]:
        """Make the engine's pass where the samples live, and return its sums in order."""
        raise NotImplementedError

    def map_windows(
        self,
        function: Callable[[NDArray[np.int64], NDArray[Any]], T],
        starts: NDArray[np.int64],
        width: int,
    ) -> list[T]:
        """Return ``function(rows, samples)`` for groups of rows of starts, made where they live.

        The samples are those of the group's windows alone, and ``rows`` points into them.
        """
        raise NotImplementedError

    def sum_of_parts(self, function: Callable[[int, Any], T]) -> T:
        """Return the sum of ``function(start, part)`` over parts that hold each sample once."""
        return function(0, self)

    def mapped(self, function: Callable[[Any], Any]) -> "Reader":
        """Return this signal with a function applied to each sample."""
        return Mapped(self, function, self.is_real, self.costs)

    def shows_real(self) -> bool:
        """Return whether the samples are real, reading one if nothing else tells."""
        return self.is_real

    def as_real(self) -> "Reader":
        """Return this signal for a transform that needs real samples."""
        if not self.is_real:
            raise not_real_error()
        return self

    def read_all(self) -> NDArray[Any]:
        whole = None
        for start in range(0, self.length, _BATCH):
            piece = self.block(start, min(start + _BATCH, self.length))
            if whole is None:
                whole = np.empty(self.length, piece.dtype)
            whole = whole.astype(np.result_type(whole, piece), copy=False)
            whole[start : start + _BATCH] = piece
        return np.empty(0) if whole is None else whole


class Mapped(Reader):
    def __init__(
        self,
        signal: Reader | NDArray[Any],
        function: Callable[[Any], Any],
        is_real: bool,
        costs: ReadCosts,
    ) -> None:
        self._signal, self._function = signal, function
        self.length, self.is_real, self.costs = len(signal), is_real, costs

    def take(self, indices: NDArray[np.int64]) -> Any:
        return self._function(self._signal.take(indices))

    def block(self, start: int, stop: int) -> Any:
        signal = self._signal
        own = signal[start:stop] if isinstance(signal, np.ndarray) else signal.block(start, stop)
        return self._function(own)


class Readable:
    """What users hold in place of a Reader, whose methods are not public."""

    _reader: Reader

    def __len__(self) -> int:
        return self._reader.length


def not_real_error() -> TypeError:
    return TypeError("rsfft needs a real signal, and this one is complex; use sfft")


def _has_mask(values: Any) -> bool:
    """Return whether this is a masked array with a gap, or a list that holds one."""
    if isinstance(values, list | tuple) and "numpy.ma" in sys.modules:
        kinds = set(map(type, values))
        is_nested = any(issubclass(kind, list | tuple | np.ma.MaskedArray) for kind in kinds)
        return is_nested and any(map(_has_mask, values))
    return (
        hasattr(values, "_mask")
        and isinstance(values, np.ma.MaskedArray)
        and bool(np.ma.is_masked(values))
    )


def as_numeric(values: Any, what: str) -> NDArray[Any]:
    """Return an array that the engine can read in place. ``what`` names it in errors."""
    if type(values).__module__.startswith("netCDF4"):
        values = values[...]
    if _has_mask(values):
        raise TypeError(
            f"{what} has masked values; fill them first, as in x.filled(0), or call tones"
        )
    try:
        array = np.asarray(on_host(values))
    except ValueError as error:
        raise ValueError(f"{what} is not a regular array of numbers: {error}") from None
    if array.dtype.kind not in NUMERIC_KINDS:
        raise TypeError(f"{what} must be numeric, not of dtype {array.dtype}")
    return array


def join_parts(parts: NDArray[Any]) -> NDArray[Any]:
    """Return the one column of a matrix, or its two as real and imaginary parts."""
    if parts.shape[1] == 1:
        return parts[:, 0]
    is_single = parts.dtype.kind == "f" and parts.dtype.itemsize <= 4
    pairs = np.ascontiguousarray(parts, np.float32 if is_single else np.float64)
    return pairs.view(np.complex64 if is_single else np.complex128)[:, 0]

"""An array that is stored in chunks, read a round at a time and each chunk once."""

import abc
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._signals.costs import STORED
from dsft._signals.reader import Reader, as_numeric, join_parts

# A pass over all samples reads on to the end of a chunk, unless that is farther than this.
_MOST_READ_AHEAD = 2**25


def is_pair(dtype: np.dtype[Any]) -> bool:
    """Return whether this is a real and an imaginary part, as HDF5 and MATLAB store them."""
    names = tuple(name.lower() for name in dtype.names or ())
    return names in (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q")) and all(
        dtype[i].kind in "iuf" for i in (0, 1)
    )


def numeric_dtype_of(array: Any) -> np.dtype[Any]:
    dtype: np.dtype[Any] = np.dtype(array.dtype)
    if dtype.kind not in "biufc" and not is_pair(dtype):
        raise TypeError(f"the signal must be numeric, not of dtype {dtype}")
    return dtype


def check_reply(reply: Any, expected: tuple[int, ...], is_compound: bool) -> NDArray[Any]:
    if is_compound:
        reply = reply[reply.dtype.names[0]] + 1j * reply[reply.dtype.names[1]]
    samples = as_numeric(reply, "the storage's reply")
    if samples.shape != expected:
        raise ValueError(f"the storage was asked for shape {expected} and gave {samples.shape}")
    return samples


class Chunked(Reader):
    """A vector, or one or two lines of a matrix whose time runs along ``axis``."""

    def __init__(self, array: Any, chunk: int, axis: int = 0, lines: Sequence[int] = (0,)) -> None:
        dtype = numeric_dtype_of(array)
        self._is_compound = is_pair(dtype)
        self._array = array
        self._chunk = chunk
        self._axis = axis
        self._lines = slice(lines[0], lines[-1] + 1)
        self._ahead: tuple[int, NDArray[Any]] = (0, np.empty(0))
        self.length = int(array.shape[axis])
        self.is_real = len(lines) == 1 and dtype.kind in "biuf"
        self.costs = STORED._replace(window_overhead=chunk)

    @abc.abstractmethod
    def _fetch(self, rising: NDArray[np.int64]) -> NDArray[Any]:
        """Return the samples at these distinct, rising indices."""

    def _key(self, times: Any) -> Any:
        if len(self._array.shape) == 1:
            return times
        return (times, self._lines) if self._axis == 0 else (self._lines, times)

    def _samples_of(self, reply: Any, count: int) -> NDArray[Any]:
        expected: tuple[int, ...] = (count,)
        if len(self._array.shape) == 2:
            expected = (count, self._lines.stop - self._lines.start)[:: -1 if self._axis else 1]
        samples = check_reply(reply, expected, self._is_compound)
        return samples if samples.ndim == 1 else join_parts(np.moveaxis(samples, self._axis, 0))

    def _slice(self, start: int, stop: int) -> NDArray[Any]:
        return self._samples_of(self._array[self._key(slice(start, stop))], stop - start)

    def _chunk_end(self, index: int) -> int:
        return min(self.length, (index // self._chunk + 1) * self._chunk)

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        rising, places = np.unique(indices, return_inverse=True)
        return self._fetch(rising)[places]

    def block(self, start: int, stop: int) -> NDArray[Any]:
        first, ahead = self._ahead
        known = ahead[start - first :] if first <= start else ahead[:0]
        if start + len(known) < stop:
            rest = self._slice(
                start + len(known), min(self._chunk_end(stop - 1), stop + _MOST_READ_AHEAD)
            )
            known = np.concatenate([known, rest]) if len(known) else rest
            self._ahead = start, known
        return known[: stop - start]


def by_chunk(
    rising: NDArray[np.int64], chunks: NDArray[np.int64]
) -> Iterator[tuple[int, NDArray[np.int64]]]:
    """Yield each chunk that is touched, and its indices. ``chunks`` holds each index's chunk."""
    firsts = np.flatnonzero(np.diff(chunks)) + 1
    return zip(chunks[np.append(0, firsts)].tolist(), np.split(rising, firsts), strict=True)


class Sliced(Chunked):
    """For libraries that read a slice at a time: h5py, and xarray's lazy arrays."""

    def _fetch(self, rising: NDArray[np.int64]) -> NDArray[Any]:
        runs = (run for _, run in by_chunk(rising, rising // self._chunk))
        return np.concatenate(
            [self._slice(int(run[0]), int(run[-1]) + 1)[run - run[0]] for run in runs]
        )


class ZarrSignal(Chunked):
    """Zarr fetches the chunks of one selection concurrently."""

    def _fetch(self, rising: NDArray[np.int64]) -> NDArray[Any]:
        return self._samples_of(self._array.oindex[self._key(rising)], len(rising))

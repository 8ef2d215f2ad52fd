"""A stored array over any number of axes, read a chunk at a time."""

import math
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dsft._signals.costs import STORED_FIELD
from dsft._signals.fields import Box, FieldReader, Shape, cover
from dsft._signals.stores.chunked import check_reply, is_pair, numeric_dtype_of

_Slices: TypeAlias = tuple[slice, ...]

# Rounds pass through the same chunks, so the last ones are kept.
_KEPT_BYTES = 2**28
_SAMPLES_AT_ONCE = 2**23


class StoredField(FieldReader):
    """For libraries that read a slice at a time: h5py, Zarr, and xarray's lazy arrays."""

    def __init__(self, array: Any, chunks: Sequence[int]) -> None:
        dtype = numeric_dtype_of(array)
        self._is_compound = is_pair(dtype)
        self._array = array
        self._kept: OrderedDict[Shape, Any] = OrderedDict()
        self.shape = tuple(map(int, array.shape))
        self.chunks = tuple(map(min, map(int, chunks), self.shape))
        self.is_real = dtype.kind in "biuf"
        self.costs = STORED_FIELD.with_chunks_of(math.prod(self.chunks))

    def _chunks_of(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        return places // self.chunks

    def _span(self, axis: int, chunk: int) -> slice:
        size = self.chunks[axis]
        return slice(chunk * size, min(self.shape[axis], (chunk + 1) * size))

    def _origin(self, chunk: Shape) -> Shape:
        return tuple(self._span(axis, i).start for axis, i in enumerate(chunk))

    def _slice(self, box: _Slices) -> NDArray[Any]:
        expected = tuple(span.stop - span.start for span in box)
        return check_reply(self._array[box], expected, self._is_compound)

    def _load(self, chunks: list[Shape]) -> Sequence[Any]:
        """Return these chunks, as `_pick` takes them."""
        return [self._slice(tuple(map(self._span, range(len(each)), each))) for each in chunks]

    def _pick(self, wishes: list[tuple[Any, NDArray[np.int64]]]) -> Sequence[NDArray[Any]]:
        """Return each chunk's samples at some places, which are counted from its origin."""
        return [block[tuple(places.T)] for block, places in wishes]

    def _visit(self, chunks: list[Shape]) -> Iterator[dict[Shape, Any]]:
        """Yield these chunks in batches, the kept ones first."""
        missing = [chunk for chunk in chunks if chunk not in self._kept]
        kept = {chunk: self._kept.pop(chunk) for chunk in chunks if chunk in self._kept}
        self._kept |= kept
        yield kept
        size = math.prod(self.chunks)
        count = max(1, _SAMPLES_AT_ONCE // size)
        for first in range(0, len(missing), count):
            batch = missing[first : first + count]
            loaded = dict(zip(batch, self._load(batch), strict=True))
            yield loaded
            self._kept |= loaded
            while len(self._kept) * size * self._array.dtype.itemsize > _KEPT_BYTES:
                self._kept.popitem(last=False)

    def read(self, places: NDArray[np.int64]) -> NDArray[Any]:
        chunks = self._chunks_of(places)
        order = np.lexsort(chunks.T[::-1])
        firsts = np.flatnonzero(np.diff(chunks[order], axis=0).any(axis=1)) + 1
        rows = {tuple(chunks[run[0]].tolist()): run for run in np.split(order, firsts)}
        samples = np.empty(len(places), bool)
        for batch in self._visit(list(rows)):
            wishes = [(own, places[rows[at]] - self._origin(at)) for at, own in batch.items()]
            for chunk, picked in zip(batch, self._pick(wishes), strict=True):
                samples = samples.astype(np.result_type(samples, picked), copy=False)
                samples[rows[chunk]] = picked
        return samples

    def boxes(self) -> Iterator[Box]:
        self._kept.clear()
        for origin, extents in cover(self.shape, self.chunks, _SAMPLES_AT_ONCE):
            box = tuple(slice(o, o + e) for o, e in zip(origin, extents, strict=True))
            yield origin, extents, self._slice(box).ravel()

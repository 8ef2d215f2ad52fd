"""A stored array over any number of axes, read a chunk at a time."""

import math
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._signals.costs import STORED_FIELD
from dsft._signals.fields import Box, FieldReader, Shape, cover
from dsft._signals.stores.chunked import check_reply, is_pair, numeric_dtype_of
from dsft._signals.stores.dask_jobs import check_sizes_are_known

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
        self._kept: OrderedDict[Shape, NDArray[Any]] = OrderedDict()
        self._kept_bytes = 0
        self.shape = tuple(map(int, array.shape))
        self.chunks = tuple(map(min, map(int, chunks), self.shape))
        self.is_real = dtype.kind in "biuf"
        self.costs = STORED_FIELD.with_chunks_of(math.prod(self.chunks))

    def _chunks_of(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        return places // self.chunks

    def _span(self, axis: int, chunk: int) -> slice:
        size = self.chunks[axis]
        return slice(chunk * size, min(self.shape[axis], (chunk + 1) * size))

    def _fetch(self, boxes: list[_Slices]) -> Sequence[Any]:
        return [self._array[box] for box in boxes]

    def _load(self, boxes: list[_Slices]) -> Iterator[NDArray[Any]]:
        for box, reply in zip(boxes, self._fetch(boxes), strict=True):
            expected = tuple(span.stop - span.start for span in box)
            yield check_reply(reply, expected, self._is_compound)

    def _visit(self, chunks: list[Shape]) -> Iterator[tuple[Shape, NDArray[Any]]]:
        """Yield each of these chunks with its samples, the kept ones first."""
        missing = [chunk for chunk in chunks if chunk not in self._kept]
        for chunk in filter(self._kept.__contains__, chunks):
            self._kept.move_to_end(chunk)
            yield chunk, self._kept[chunk]
        count = max(1, _SAMPLES_AT_ONCE // math.prod(self.chunks))
        for first in range(0, len(missing), count):
            batch = missing[first : first + count]
            boxes = [tuple(map(self._span, range(len(chunk)), chunk)) for chunk in batch]
            for chunk, samples in zip(batch, self._load(boxes), strict=True):
                yield chunk, samples
                self._kept[chunk] = samples
                self._kept_bytes += samples.nbytes
                while self._kept_bytes > _KEPT_BYTES:
                    self._kept_bytes -= self._kept.popitem(last=False)[1].nbytes

    def read(self, places: NDArray[np.int64]) -> NDArray[Any]:
        chunks = self._chunks_of(places)
        order = np.lexsort(chunks.T[::-1])
        firsts = np.flatnonzero(np.diff(chunks[order], axis=0).any(axis=1)) + 1
        rows = {tuple(chunks[run[0]].tolist()): run for run in np.split(order, firsts)}
        samples = np.empty(len(places), bool)
        for chunk, block in self._visit(list(rows)):
            origin = [self._span(axis, i).start for axis, i in enumerate(chunk)]
            samples = samples.astype(np.result_type(samples, block), copy=False)
            samples[rows[chunk]] = block[tuple((places[rows[chunk]] - origin).T)]
        return samples

    def boxes(self) -> Iterator[Box]:
        self._kept.clear()
        self._kept_bytes = 0
        for origin, extents in cover(self.shape, self.chunks, _SAMPLES_AT_ONCE):
            box = tuple(slice(o, o + e) for o, e in zip(origin, extents, strict=True))
            yield origin, extents, next(self._load([box])).ravel()


class DaskField(StoredField):
    """Its chunks may differ in size, and several are computed at once."""

    def __init__(self, array: Any) -> None:
        check_sizes_are_known(array)
        super().__init__(array, [max(sizes) for sizes in array.chunks])
        self._edges = [np.unique(np.cumsum([0, *sizes])) for sizes in array.chunks]

    def _chunks_of(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        pairs = zip(self._edges, places.T, strict=True)
        return np.stack([np.searchsorted(edges, at, "right") - 1 for edges, at in pairs], axis=1)

    def _span(self, axis: int, chunk: int) -> slice:
        return slice(*self._edges[axis][chunk : chunk + 2].tolist())

    def _fetch(self, boxes: list[_Slices]) -> Sequence[Any]:
        dask = require("dask", "dask", "a Dask array")
        return list(dask.compute(*(self._array[box] for box in boxes)))

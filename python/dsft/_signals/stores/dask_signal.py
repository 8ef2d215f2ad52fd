"""A Dask array, whose windows are cut out where its chunks live."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._engine import Sums, sum_piece
from dsft._signals.reader import as_numeric
from dsft._signals.stores.chunked import Chunked, by_chunk

# The graph of a pass holds no more chunks than this at a time.
_CHUNKS_AT_ONCE = 1024


def check_block(block: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    samples = as_numeric(block, "a chunk of the Dask array")
    if samples.shape != shape:
        raise ValueError(
            f"a chunk of the Dask array should have shape {shape}, not {samples.shape}"
        )
    return samples


def check_sizes_are_known(array: Any) -> None:
    if any(map(math.isnan, array.shape)):
        raise ValueError(
            "the Dask array's chunk sizes are unknown; call compute_chunk_sizes() first"
        )


def _cut(block: Any, size: int, places: NDArray[np.int64]) -> NDArray[Any]:
    return check_block(block, (size,))[places]


def _sum(block: Any, size: int, origin: int, n: int, request: object) -> Sums:
    return sum_piece(check_block(block, (size,)), origin, n, request)


def _add(*parts: Sums) -> Sums:
    return Sums(*(np.sum(column, axis=0) for column in zip(*parts, strict=True)))


class DaskSignal(Chunked):
    def __init__(self, array: Any) -> None:
        check_sizes_are_known(array)
        super().__init__(array, max(1, *array.chunks[0]))
        self._edges = np.cumsum([0, *array.chunks[0]])

    def _chunk_end(self, index: int) -> int:
        return int(self._edges[np.searchsorted(self._edges, index, side="right")])

    def sum_remotely(self, request: object) -> Sums:
        dask = require("dask", "dask", "a Dask array")
        shared = dask.delayed(request, traverse=False)
        sizes = np.diff(self._edges)
        totals: list[Sums] = []
        filled = np.flatnonzero(sizes)
        for chunks in np.split(filled, range(_CHUNKS_AT_ONCE, len(filled), _CHUNKS_AT_ONCE)):
            blocks = self._array.blocks[chunks.tolist()].to_delayed()
            parts = [
                dask.delayed(_sum)(block, int(sizes[i]), int(self._edges[i]), self.length, shared)
                for block, i in zip(blocks, chunks, strict=True)
            ]
            totals = [_add(*totals, *dask.compute(*parts))]
        return totals[0]

    def _fetch(self, rising: NDArray[np.int64]) -> NDArray[Any]:
        dask = require("dask", "dask", "a Dask array")
        runs = dict(by_chunk(rising, np.searchsorted(self._edges, rising, side="right") - 1))
        blocks = self._array.blocks[list(runs)].to_delayed()
        cuts = [
            dask.delayed(_cut)(block, self._array.chunks[0][chunk], run - self._edges[chunk])
            for block, (chunk, run) in zip(blocks, runs.items(), strict=True)
        ]
        return np.concatenate(dask.compute(*cuts))

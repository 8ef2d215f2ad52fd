"""A Dask array, whose windows are cut out, and whose passes are made, where its chunks live."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._engine import join_pieces, reduce_piece
from dsft._signals.reader import as_numeric
from dsft._signals.stores.chunked import Chunked, by_chunk

# The graph of a pass holds no more pieces than this at a time.
_PIECES_AT_ONCE = 4096
_JOINED_AT_ONCE = 8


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


def _cut(block: Any, size: int, runs: NDArray[np.int64]) -> NDArray[Any]:
    samples = check_block(block, (size,))
    return np.concatenate([samples[start:stop] for start, stop in runs.tolist()])


def _runs_of(rising: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return [run, start and stop], which is far less to send than the indices."""
    lasts = np.append(np.flatnonzero(np.diff(rising) > 1), -1)
    return np.stack([rising[np.append(0, lasts[:-1] + 1)], rising[lasts] + 1], axis=1)


def _reduce(recipe: bytes, first: int, cuts: list[tuple[int, int, int]], *blocks: Any) -> bytes:
    """``cuts`` holds each block's size, and the part of it that counts."""
    parts = [
        check_block(block, (size,))[start:stop]
        for block, (size, start, stop) in zip(blocks, cuts, strict=True)
    ]
    return reduce_piece(recipe, parts[0] if len(parts) == 1 else np.concatenate(parts), first)


class DaskSignal(Chunked):
    lives_elsewhere = True

    def __init__(self, array: Any) -> None:
        check_sizes_are_known(array)
        super().__init__(array, max(1, *array.chunks[0]))
        self._edges = np.cumsum([0, *array.chunks[0]])

    def _chunks_at(self, indices: Any) -> Any:
        return np.searchsorted(self._edges, indices, side="right") - 1

    def _chunk_end(self, index: int) -> int:
        return int(self._edges[self._chunks_at(index) + 1])

    def reduce_elsewhere(self, recipe: bytes, unit: int, lead: int) -> bytes:
        dask = require("dask", "dask", "a Dask array")
        bounds = self._bounds(unit, lead)
        total: list[bytes] = []
        for first in range(0, len(bounds) - 1, _PIECES_AT_ONCE):
            parts = self._pieces(dask, recipe, bounds[first : first + _PIECES_AT_ONCE + 1], lead)
            while len(parts) > 1:
                parts = [
                    dask.delayed(join_pieces)(recipe, *parts[i : i + _JOINED_AT_ONCE])
                    for i in range(0, len(parts), _JOINED_AT_ONCE)
                ]
            total = [join_pieces(recipe, *total, *dask.compute(*parts))]
        return total[0]

    def _bounds(self, unit: int, lead: int) -> NDArray[np.int64]:
        """Return where pieces begin, and the end.

        Most of a long chunk is a piece that needs no other, or Dask might move the chunk to that.
        """
        starts, stops = self._edges[:-1], self._edges[1:]
        is_long = stops - starts > 4 * (unit + lead)
        inner = -(-(starts + lead)[is_long & (starts > 0)] // unit)
        bounds = unit * np.union1d(starts // unit, inner)
        return np.append(bounds[bounds < self.length], self.length)

    def _pieces(self, dask: Any, recipe: bytes, bounds: NDArray[np.int64], lead: int) -> list[Any]:
        """Return a task for each piece. The rims of chunks are cut off where those live."""
        starts = np.maximum(bounds[:-1] - lead, 0)
        lowest, highest = self._chunks_at([starts[0], bounds[-1] - 1]).tolist()
        blocks = self._array.blocks[lowest : highest + 1].to_delayed()
        tasks = []
        for start, first, stop in np.stack([starts, bounds[:-1], bounds[1:]], axis=1).tolist():
            cuts, parts = [], []
            for chunk in range(self._chunks_at(start), self._chunks_at(stop - 1) + 1):
                origin, end = self._edges[chunk : chunk + 2].tolist()
                size, low, high = end - origin, max(start - origin, 0), min(stop, end) - origin
                part = blocks[chunk - lowest]
                if 2 * (high - low) < size:
                    part = dask.delayed(_cut)(part, size, np.array([[low, high]]))
                    size, low, high = high - low, 0, high - low
                if size:
                    cuts.append((size, low, high))
                    parts.append(part)
            tasks.append(dask.delayed(_reduce)(recipe, first, cuts, *parts))
        return tasks

    def _fetch(self, rising: NDArray[np.int64]) -> NDArray[Any]:
        dask = require("dask", "dask", "a Dask array")
        places = dict(by_chunk(rising, self._chunks_at(rising)))
        blocks = self._array.blocks[list(places)].to_delayed()
        cuts = [
            dask.delayed(_cut)(block, self._array.chunks[0][i], _runs_of(own - self._edges[i]))
            for block, (i, own) in zip(blocks, places.items(), strict=True)
        ]
        return np.concatenate(dask.compute(*cuts))

"""A Dask array of one axis, whose windows are cut and whose passes are made on its workers."""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsft._engine import join_pieces, reduce_piece
from dsft._signals.stores.chunked import Chunked, by_chunk
from dsft._signals.stores.dask.jobs import Chunks, Job, Runs
from dsft._signals.stores.dask.tasks import add, dask, joined

T = TypeVar("T")


def _runs_of(rising: NDArray[np.int64], width: int = 1) -> Runs:
    """Return what windows from these starts cover, which is far less to send than the indices."""
    lasts = np.append(np.flatnonzero(np.diff(rising) > width), -1)
    return np.stack([rising[np.append(0, lasts[:-1] + 1)], rising[lasts] + width], axis=1)


class DaskSignal(Chunked):
    lives_elsewhere = True

    def __init__(self, array: Any) -> None:
        self._chunks = Chunks(array)
        super().__init__(array, max(1, *array.chunks[0]))

    def mapped(self, function: Callable[[Any], Any]) -> "DaskSignal":
        return DaskSignal(function(self._array))

    def reduce_elsewhere(self, recipe: bytes, unit: int, stretch: int, lead: int) -> list[bytes]:
        jobs = (
            Job(functools.partial(reduce_piece, recipe, at), np.array([[max(at - lead, 0), stop]]))
            for at, stop in itertools.pairwise(self._bounds(unit, stretch, lead))
        )
        join = functools.partial(join_pieces, recipe)
        return [joined(join, tasks) for tasks in self._chunks.graphs(jobs)]

    def sum_of_parts(self, function: Callable[[int, Any], T]) -> T:
        jobs = (
            Job(functools.partial(function, start), np.array([[start, stop]]))
            for start, stop in itertools.pairwise(np.unique(self._chunks.edges).tolist())
        )
        sums: list[T] = [joined(add, tasks) for tasks in self._chunks.graphs(jobs)]
        return add(*sums)

    def map_windows(
        self,
        function: Callable[[NDArray[np.int64], NDArray[Any]], T],
        starts: NDArray[np.int64],
        width: int,
    ) -> list[T]:
        """A group is the rows that lie in the same chunks."""
        reaches = self._chunks.at(np.array([starts.min(axis=1), starts.max(axis=1) + width - 1]))

        def job(rows: NDArray[np.int64]) -> Job:
            runs = _runs_of(np.sort(rows, axis=None), width)
            left_out = np.cumsum(runs[:, 0] - np.append(0, runs[:-1, 1]))
            own = np.searchsorted(runs[:, 1], rows, side="right")
            return Job(functools.partial(function, rows - left_out[own]), runs)

        groups = np.split(starts, np.flatnonzero(np.diff(reaches).any(axis=0)) + 1)
        return self._results(map(job, groups))

    def _bounds(self, unit: int, stretch: int, lead: int) -> list[int]:
        """Return where the pieces of a pass meet, which is at whole units.

        Most of a long chunk is a piece that needs no other, or Dask might move the chunk to that.
        The rims on both sides of a border are another. Short chunks share a piece.
        """
        starts, stops = self._chunks.edges[:-1], self._chunks.edges[1:]
        is_long = stops - starts > 2 * (unit + lead)
        inner = -(-(starts + lead)[is_long & (starts > 0)] // unit) * unit
        outer = starts - starts % np.where(is_long, unit, stretch)
        return sorted({*inner.tolist(), *outer.tolist(), self.length})

    def _chunk_end(self, index: int) -> int:
        return int(self._chunks.edges[self._chunks.at(index) + 1])

    def _fetch(self, rising: NDArray[np.int64]) -> NDArray[Any]:
        jobs = (Job(np.copy, _runs_of(own)) for _, own in by_chunk(rising, self._chunks.at(rising)))
        return np.concatenate(self._results(jobs))

    def _results(self, jobs: Iterable[Job]) -> list[Any]:
        return [result for tasks in self._chunks.graphs(jobs) for result in dask().compute(*tasks)]

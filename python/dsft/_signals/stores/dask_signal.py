"""A Dask array, whose windows are cut out, and whose passes are made, where its chunks live."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsft._signals.stores.chunked import Chunked, by_chunk
from dsft._signals.stores.dask_jobs import Chunks, InParts, Job, Runs
from dsft._signals.stores.dask_pass import reduced, run_pass
from dsft._signals.stores.dask_tasks import compute, joined
from dsft._signals.stores.packing import packed_indices

T = TypeVar("T")


def _runs_of(rising: NDArray[np.int64], width: int = 1) -> Runs:
    """Return what windows from these starts cover, which is far less to send than the indices."""
    lasts = np.append(np.flatnonzero(np.diff(rising) > width), -1)
    return np.stack([rising[np.append(0, lasts[:-1] + 1)], rising[lasts] + width], axis=1)


def _sum(*parts: T) -> T:
    return functools.reduce(operator.add, parts)


class DaskSignal(Chunked):
    lives_elsewhere = True

    def __init__(self, array: Any) -> None:
        self._chunks = Chunks(array)
        super().__init__(array, max(1, *array.chunks[0]))

    def _chunk_end(self, index: int) -> int:
        return int(self._chunks.edges[self._chunks.at(index) + 1])

    def reduce_elsewhere(
        self, recipe: bytes, unit: int, stretch: int, overlap: int, needs_order: bool
    ) -> tuple[list[bytes], list[bytes]]:
        # Each task has its own: as an input, it would draw chunks to the worker that holds it.
        recipe = packed_indices(recipe)

        def job(first: int, stop: int) -> Job:
            runs = np.array([[max(first - overlap, 0), stop]])
            return Job(functools.partial(reduced, recipe, first=first), runs)

        sums: list[bytes] = []
        finished: list[bytes] = []
        starts = self._rims(unit, stretch, overlap) if overlap else self._borders(unit, stretch)
        bounds = [*starts[starts < self.length].tolist(), self.length]
        for pieces in self._chunks.calls(map(job, bounds, bounds[1:])):
            more_sums, more_finished = run_pass(recipe, pieces, self._chunk, needs_order)
            sums += more_sums
            finished += more_finished
        return sums, finished

    def sum_of_chunks(self, function: Callable[[int, NDArray[Any]], T]) -> T:
        """Return the sum of ``function(start, samples)``, each made where its chunk lives."""
        jobs = (
            Job(functools.partial(function, start), np.array([[start, stop]]))
            for start, stop in itertools.pairwise(np.unique(self._chunks.edges).tolist())
        )
        sums: list[T] = []
        for pieces in self._chunks.graphs(jobs):
            tasks = pieces
            while len(tasks) > 1:
                tasks = joined(_sum, tasks)
            sums += compute(*tasks)
        return _sum(*sums)

    def map_windows(
        self,
        function: Callable[[NDArray[np.int64], NDArray[Any]], T],
        starts: NDArray[np.int64],
        width: int,
        in_parts: InParts | None = None,
    ) -> list[T]:
        """Return ``function(rows, samples)`` for the groups of rows of starts that share chunks.

        It runs where those live, on their windows alone, and ``rows`` points into these samples.
        The steps of ``in_parts`` are given ``rows`` too, and its bytes are those for one row.
        """
        reaches = self._chunks.at(np.array([starts.min(axis=1), starts.max(axis=1) + width - 1]))

        def job(rows: NDArray[np.int64]) -> Job:
            runs = _runs_of(np.sort(rows, axis=None), width)
            left_out = np.cumsum(runs[:, 0] - np.append(0, runs[:-1, 1]))
            own = np.searchsorted(runs[:, 1], rows, side="right")
            rows = rows - left_out[own]
            steps = in_parts and InParts(
                functools.partial(in_parts.linear, rows),
                functools.partial(in_parts.finish, rows),
                len(rows) * in_parts.nbytes,
            )
            return Job(functools.partial(function, rows), runs, steps)

        groups = np.split(starts, np.flatnonzero(np.diff(reaches).any(axis=0)) + 1)
        return self._results(map(job, groups))

    def _borders(self, unit: int, stretch: int) -> NDArray[np.int64]:
        """Return where pieces begin that share no samples: at each chunk, but for the shortest."""
        starts = self._chunks.edges[:-1]
        is_long = np.diff(self._chunks.edges) >= unit
        _, firsts = np.unique(starts - starts % np.where(is_long, 1, stretch), return_index=True)
        return np.unique(starts[firsts])

    def _rims(self, unit: int, stretch: int, overlap: int) -> NDArray[np.int64]:
        """Return where pieces begin that overlap.

        Most of a long chunk is a piece that needs no other, or Dask might move the chunk to that.
        A chunk is long if both its rims leave something between them.
        """
        starts, stops = self._chunks.edges[:-1], self._chunks.edges[1:]
        is_long = stops - starts > 2 * (unit + overlap)
        inner = -(-(starts + overlap)[is_long & (starts > 0)] // unit) * unit
        return np.union1d(starts - starts % np.where(is_long, unit, stretch), inner)

    def _fetch(self, rising: NDArray[np.int64]) -> NDArray[Any]:
        jobs = (Job(np.copy, _runs_of(own)) for _, own in by_chunk(rising, self._chunks.at(rising)))
        return np.concatenate(self._results(jobs))

    def _results(self, jobs: Iterable[Job]) -> list[Any]:
        return [result for tasks in self._chunks.graphs(jobs) for result in compute(*tasks)]

"""Functions of runs of a Dask vector's samples, as tasks that run where the chunks live."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._signals.stores.dask.tasks import check_block, check_sizes_are_known, task

Runs = NDArray[np.int64]
"""[run, start and stop], rising and apart."""

# A graph holds no more jobs than this at a time.
_JOBS_AT_ONCE = 4096


class Job(NamedTuple):
    """A function, and the runs whose samples it is given, end to end."""

    function: Callable[[NDArray[Any]], Any]
    runs: Runs


def _views(block: Any, size: int, runs: Runs) -> list[NDArray[Any]]:
    samples = check_block(block, (size,))
    return [samples[start:stop] for start, stop in runs.tolist()]


def _rim(block: Any, size: int, runs: Runs) -> NDArray[Any]:
    return np.concatenate(_views(block, size, runs))


def _work(
    function: Callable[[NDArray[Any]], Any], cuts: list[tuple[int, Runs]], *blocks: Any
) -> Any:
    """``cuts`` holds each block's size, and the runs of it that count."""
    views = [view for block, cut in zip(blocks, cuts, strict=True) for view in _views(block, *cut)]
    return function(views[0] if len(views) == 1 else np.concatenate(views))


class Chunks:
    def __init__(self, array: Any) -> None:
        check_sizes_are_known(array)
        self._array = array
        self.edges = np.cumsum([0, *array.chunks[0]])

    def at(self, indices: Any) -> Any:
        return np.searchsorted(self.edges, indices, side="right") - 1

    def graphs(self, jobs: Iterable[Job]) -> Iterator[list[Any]]:
        """Yield a task for each job, so many at a time."""
        waiting = iter(jobs)
        while some := [
            (job, self._by_chunk(job.runs)) for job in itertools.islice(waiting, _JOBS_AT_ONCE)
        ]:
            touched = sorted({chunk for _, own in some for chunk in own})
            blocks = dict(zip(touched, self._array.blocks[touched].to_delayed(), strict=True))
            yield [self._task(job, own, blocks) for job, own in some]

    def _by_chunk(self, runs: Runs) -> dict[int, Runs]:
        """Return the runs within each chunk that they touch, counted from its start."""
        ends = self.at(runs - [0, 1]).tolist()
        parts = {}
        for chunk in sorted({chunk for low, high in ends for chunk in range(low, high + 1)}):
            own = runs.clip(*self.edges[chunk : chunk + 2]) - self.edges[chunk]
            if len(own := own[own[:, 0] < own[:, 1]]):
                parts[chunk] = own
        return parts

    def _task(self, job: Job, own: dict[int, Runs], blocks: dict[int, Any]) -> Any:
        """Where chunks must meet, a rim is first cut off on its own worker."""
        cuts, parts = [], []
        for chunk, runs in own.items():
            size, count = self._array.chunks[0][chunk], int(np.diff(runs).sum())
            is_rim = len(own) > 1 and 2 * count < size
            parts.append(task(_rim, blocks[chunk], size, runs) if is_rim else blocks[chunk])
            cuts.append((count, np.array([[0, count]])) if is_rim else (size, runs))
        return task(functools.partial(_work, job.function, cuts), *parts)

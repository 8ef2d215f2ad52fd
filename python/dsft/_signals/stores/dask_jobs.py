"""Jobs on a Dask vector's samples, as tasks that run where their chunks live."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._signals.reader import as_numeric
from dsft._signals.stores.dask_tasks import keep_tasks_in_place, name_of, task

Runs = NDArray[np.int64]
"""[run, start and stop], rising and apart."""

Job = tuple[Callable[[NDArray[Any]], Any], Runs]
"""A function, and the runs whose samples it is given, end to end."""

# A graph holds no more jobs than this at a time.
_JOBS_AT_ONCE = 4096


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


def _views(block: Any, size: int, runs: Runs) -> list[NDArray[Any]]:
    samples = check_block(block, (size,))
    return [samples[start:stop] for start, stop in runs.tolist()]


def _cut(block: Any, size: int, runs: Runs) -> NDArray[Any]:
    return np.concatenate(_views(block, size, runs))


def _work(
    function: Callable[[NDArray[Any]], Any], cuts: list[tuple[int, Runs]], *blocks: Any
) -> Any:
    """``cuts`` holds each block's size, and the runs of it that count."""
    views = [view for block, cut in zip(blocks, cuts, strict=True) for view in _views(block, *cut)]
    return function(views[0] if len(views) == 1 else np.concatenate(views))


class Call(NamedTuple):
    """A job that is not yet a task. Its parts are chunks, or the rims that are cut off them."""

    name: str
    function: Callable[..., Any]
    parts: list[Any]
    is_on_rims: bool

    def as_task(self) -> Any:
        return task(self.function, *self.parts, name=self.name)


class Chunks:
    def __init__(self, array: Any) -> None:
        check_sizes_are_known(array)
        self._array = array
        self.edges = np.cumsum([0, *array.chunks[0]])

    def at(self, indices: Any) -> Any:
        return np.searchsorted(self.edges, indices, side="right") - 1

    def graphs(self, jobs: Iterable[Job]) -> Iterator[list[Any]]:
        """Yield a task for each job, so many at a time."""
        return ([call.as_task() for call in calls] for calls in self.calls(jobs))

    def calls(self, jobs: Iterable[Job]) -> Iterator[list[Call]]:
        keep_tasks_in_place()
        waiting = iter(jobs)
        while some := [
            (function, self._by_chunk(runs))
            for function, runs in itertools.islice(waiting, _JOBS_AT_ONCE)
        ]:
            touched = sorted({chunk for _, own in some for chunk in own})
            blocks = dict(zip(touched, self._array.blocks[touched].to_delayed(), strict=True))
            yield [self._call(function, own, blocks) for function, own in some]

    def _by_chunk(self, runs: Runs) -> dict[int, Runs]:
        """Return the runs within each chunk that they touch, counted from its start."""
        ends = self.at(runs - [0, 1]).tolist()
        parts = {}
        for chunk in sorted({chunk for low, high in ends for chunk in range(low, high + 1)}):
            own = runs.clip(*self.edges[chunk : chunk + 2]) - self.edges[chunk]
            if len(own := own[own[:, 0] < own[:, 1]]):
                parts[chunk] = own
        return parts

    def _call(
        self, function: Callable[..., Any], own: dict[int, Runs], blocks: dict[int, Any]
    ) -> Call:
        """Where chunks must meet, their rims are first cut off where those live."""
        cuts, parts, is_on_rims = [], [], True
        for chunk, runs in own.items():
            size, count = self._array.chunks[0][chunk], int(np.diff(runs).sum())
            is_rim = len(own) > 1 and 2 * count < size
            parts.append(task(_cut, blocks[chunk], size, runs) if is_rim else blocks[chunk])
            cuts.append((count, np.array([[0, count]])) if is_rim else (size, runs))
            is_on_rims &= is_rim
        return Call(name_of(function), functools.partial(_work, function, cuts), parts, is_on_rims)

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

# A graph holds no more jobs than this at a time.
_JOBS_AT_ONCE = 4096
# Each part of a job takes as long as the whole.
_MOST_PARTS = 6


class InParts(NamedTuple):
    """A function in two steps, of which the first is linear and gives so many bytes."""

    linear: Callable[..., NDArray[Any]]
    finish: Callable[..., Any]
    nbytes: int


class Job(NamedTuple):
    """A function, and the runs whose samples it is given, end to end."""

    function: Callable[[NDArray[Any]], Any]
    runs: Runs
    in_parts: InParts | None = None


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


def _part(
    linear: Callable[..., NDArray[Any]], zeros: tuple[int, int], block: Any, size: int, runs: Runs
) -> NDArray[Any]:
    return linear(np.pad(_cut(block, size, runs), zeros))


def _finish(finish: Callable[..., Any], *parts: NDArray[Any]) -> Any:
    return finish(np.sum(parts, axis=0))


class Call(NamedTuple):
    """A job that is not yet a task. Its parts are chunks, or what is made of each beforehand."""

    name: str
    function: Callable[..., Any]
    parts: list[Any]
    is_on_rims: bool

    def as_task(self) -> Any:
        return task(self.function, *self.parts, name=self.name)


class _Share(NamedTuple):
    """A chunk, its size, and the runs of it that a job needs."""

    block: Any
    size: int
    runs: Runs

    @property
    def samples(self) -> int:
        return int(np.diff(self.runs).sum())


def _on_samples(function: Callable[..., Any], shares: list[_Share]) -> Call:
    """Rims are first cut off where their chunks live."""
    cuts, parts, is_on_rims = [], [], True
    for share in shares:
        count = share.samples
        is_rim = len(shares) > 1 and 2 * count < share.size
        parts.append(task(_cut, *share) if is_rim else share.block)
        cuts.append((count, np.array([[0, count]])) if is_rim else (share.size, share.runs))
        is_on_rims &= is_rim
    return Call(name_of(function), functools.partial(_work, function, cuts), parts, is_on_rims)


def _on_parts(in_parts: InParts, shares: list[_Share]) -> Call:
    """Each chunk takes the linear step where it lives, with zeros for the others' samples."""
    edges = [0, *itertools.accumulate(share.samples for share in shares)]
    parts = [
        task(functools.partial(_part, in_parts.linear, (start, edges[-1] - stop)), *share)
        for share, (start, stop) in zip(shares, itertools.pairwise(edges), strict=True)
    ]
    return Call("finish", functools.partial(_finish, in_parts.finish), parts, False)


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
            (job, self._by_chunk(job.runs)) for job in itertools.islice(waiting, _JOBS_AT_ONCE)
        ]:
            touched = sorted({chunk for _, own in some for chunk in own})
            blocks = dict(zip(touched, self._array.blocks[touched].to_delayed(), strict=True))
            yield [self._call(job, own, blocks) for job, own in some]

    def _by_chunk(self, runs: Runs) -> dict[int, Runs]:
        """Return the runs within each chunk that they touch, counted from its start."""
        ends = self.at(runs - [0, 1]).tolist()
        parts = {}
        for chunk in sorted({chunk for low, high in ends for chunk in range(low, high + 1)}):
            own = runs.clip(*self.edges[chunk : chunk + 2]) - self.edges[chunk]
            if len(own := own[own[:, 0] < own[:, 1]]):
                parts[chunk] = own
        return parts

    def _call(self, job: Job, own: dict[int, Runs], blocks: dict[int, Any]) -> Call:
        """Where chunks must meet, each gives its samples or its part, whichever is fewer bytes."""
        shares = [
            _Share(blocks[chunk], self._array.chunks[0][chunk], runs) for chunk, runs in own.items()
        ]
        counts = [share.samples for share in shares]
        moved = (sum(counts) - max(counts)) * self._array.dtype.itemsize
        others = len(shares) - 1
        if job.in_parts and others < _MOST_PARTS and others * job.in_parts.nbytes < moved:
            return _on_parts(job.in_parts, shares)
        return _on_samples(job.function, shares)

"""Making and joining Dask's tasks, and checking the chunks that they are given."""

import functools
import itertools
import math
import operator
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._signals.reader import as_numeric

T = TypeVar("T")

_JOINED_AT_ONCE = 8
# The scheduler remembers groups, so one for each task would fill its memory.
_GROUPS = 64

# Rows are brought together on one worker up to this size.
_LARGEST_JOINED = 2**27


def dask() -> Any:
    return require("dask", "dask", "a Dask array")


def task(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return a task, in a group that is drawn at random.

    Dask places a group of five or more tasks on fewer inputs as if it had none, and brings the
    chunks to it. Spread over many groups, the tasks of a few chunks form no such group.
    """
    name, unique = dask().utils.funcname(function).lstrip("_"), uuid.uuid4()
    key = f"dsft.{name}-{unique.int % _GROUPS}", unique.hex
    return dask().delayed(function)(*arguments, dask_key_name=key)


def joined(join: Callable[..., Any], tasks: list[Any]) -> Any:
    """Return what a tree of joins makes of these. Its shape is fixed, and so are the bits."""
    while len(tasks) > 1:
        firsts = range(0, len(tasks), _JOINED_AT_ONCE)
        tasks = [task(join, *tasks[first : first + _JOINED_AT_ONCE]) for first in firsts]
    return dask().compute(*tasks)[0]


def add(*parts: T) -> T:
    return functools.reduce(operator.add, parts)


def parts_of_rows(matrix: Any) -> list[slice] | None:
    """Return the rows that each task takes; None if a row is too long to leave its chunks."""
    most = _LARGEST_JOINED // max(1, matrix.shape[1] * matrix.dtype.itemsize)
    if matrix.numblocks[1] == 1:
        most = max(1, matrix.chunksize[0])
    if not most:
        return None
    edges = itertools.pairwise(itertools.accumulate(matrix.chunks[0], initial=0))
    return [
        slice(i, min(i + most, stop)) for start, stop in edges for i in range(start, stop, most)
    ]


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

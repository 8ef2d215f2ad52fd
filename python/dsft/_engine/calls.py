"""The engine's calls, each on an engine from the pool, with named answers."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsft._core import Backend, Engine, PaperMethod, PeelGoal, Task
from dsft._engine.answer import Answer, Sums
from dsft._engine.pool import with_engine

if TYPE_CHECKING:
    from dsft._core import _Field, _Samples

# A third of the cost of Answer._make, which a small transform would notice.
_named: Callable[[tuple[Any, ...]], Answer] = functools.partial(tuple.__new__, Answer)


def peel(signal: "_Samples", task: Task, goal: PeelGoal, seed: int) -> Answer:
    return _named(with_engine(Engine.peel, signal, task, goal, seed))


def peel_each(arrays: list[NDArray[Any]], task: Task, goal: PeelGoal, seed: int) -> list[Answer]:
    """Peel arrays one after another, with no GIL in between."""
    return list(map(_named, with_engine(Engine.peel_each, arrays, task, goal, seed)))


def algorithm1(
    signal: "_Samples", task: Task, method: PaperMethod, backend: Backend, seed: int
) -> Answer:
    return _named(with_engine(Engine.algorithm1, signal, task, method, backend, seed))


def ussft(
    function: Callable[[NDArray[np.float64]], NDArray[Any]],
    bandwidth: int,
    count: int,
    backend: Backend,
    seed: int,
) -> Answer:
    return _named(with_engine(Engine.ussft, function, bandwidth, count, backend, seed))


def dense(signal: "_Samples", task: Task) -> Answer:
    return _named(with_engine(Engine.dense, signal, task))


def peel_field(field: "_Field", task: Task, goal: PeelGoal, seed: int) -> Answer:
    return _named(with_engine(Engine.peel_field, field, task, goal, seed))


def dense_field(field: "_Field", task: Task) -> Answer:
    return _named(with_engine(Engine.dense_field, field, task))


def sum_piece(piece: NDArray[Any], origin: int, n: int, request: object) -> Sums:
    """Return the part that the samples from ``origin`` on have in the sums of a longer signal."""
    bins, energy, sizes, sketch = with_engine(Engine.sum_piece, piece, origin, n, request)
    return Sums(np.array(bins, complex), energy, sizes, np.array(sketch, complex))

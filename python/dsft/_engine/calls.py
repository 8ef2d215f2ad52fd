"""The engine's calls, each on an engine from the pool, with named answers."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsft._core import Backend, Engine, PaperMethod, PeelGoal, Task
from dsft._engine.answer import Answer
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


def dense_each(arrays: list[NDArray[Any]], task: Task) -> list[Answer]:
    return list(map(_named, with_engine(Engine.dense_each, arrays, task)))


def peel_field(field: "_Field", task: Task, goal: PeelGoal, seed: int) -> Answer:
    return _named(with_engine(Engine.peel_field, field, task, goal, seed))


def dense_field(field: "_Field", task: Task) -> Answer:
    return _named(with_engine(Engine.dense_field, field, task))


def reduce_piece(recipe: bytes, first: int, piece: NDArray[Any]) -> bytes:
    """Return a pass's sums over the samples from ``first`` on. The piece holds their lead too."""
    return with_engine(Engine.reduce_piece, recipe, piece, first)


def join_pieces(recipe: bytes, *sums: bytes) -> bytes:
    """Return the same for pieces that follow each other."""
    return with_engine(Engine.join_pieces, recipe, list(sums))


def sum_box(recipe: bytes, samples: NDArray[Any], origin: tuple[int, ...]) -> NDArray[Any]:
    """Return one box's share in a pass over several axes. The shares add up."""
    return with_engine(Engine.sum_box, recipe, samples, origin)

"""A pass as Dask's tasks: each piece is reduced where it lives, and the results are joined."""

import functools
import itertools
from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from dsft._engine import join_pieces, reduce_piece
from dsft._signals.stores.dask_jobs import Call
from dsft._signals.stores.dask_tasks import JOINED_AT_ONCE, compute, joined, joined_by_worker, task
from dsft._signals.stores.packing import packed, unpacked, unpacked_indices

Result = tuple[bytes, ...]
"""The head and the tail of the sums of some pieces, and then any parts that they have finished."""

# So many samples take far longer to reduce than Dask takes to schedule two more tasks.
_WORTH_TWO_TASKS = 2**22
# A task for each border saves a third of the traffic. From here on it adds under a third in time.
_WORTH_A_BORDER = 2**20

_SUM_BYTES, _FINISHED_BYTES = 8, 4


def reduced(recipe: bytes, piece: NDArray[Any], first: int) -> Result:
    head, tail, finished = reduce_piece(unpacked_indices(recipe), piece, first)
    return head, tail, packed(finished, _FINISHED_BYTES)


def _sums_of(results: Iterable[Result]) -> list[bytes]:
    return [sums for result in results for sums in result[:2] if sums]


def _join(recipe: bytes, *results: Result, is_last: bool = False) -> Result:
    carried = (part for result in results for part in result[2:] if part)
    head, tail, finished = join_pieces(unpacked_indices(recipe), _sums_of(results), is_last)
    return head, tail, packed(finished, _FINISHED_BYTES), *carried


def _join_border(recipe: bytes, *sides: bytes | list[Any]) -> Result:
    """Each is a packed tail or head, or else the function and the rims of the piece between."""
    results = (
        side[0](*side[1:]) if isinstance(side, list) else (unpacked(side, _SUM_BYTES),)
        for side in sides
    )
    return _join(recipe, *results)


def _head(result: Result) -> bytes:
    return packed(result[0], _SUM_BYTES)


def _tail(result: Result) -> bytes:
    return packed(result[1], _SUM_BYTES)


def _unfinished(result: Result) -> Result:
    return result[:2]


def _finished(result: Result) -> Result:
    return result[2:]


def _across_borders(recipe: bytes, pieces: list[Call]) -> tuple[list[Any], list[Any]]:
    """Return a task for each border, and those that give what the chunks finish on their own.

    One side's rim and sums cross each border, and nothing else, whichever worker gets its task.
    """
    borders: list[list[Any]] = [[]]
    finished = []
    for piece in pieces:
        if piece.is_on_rims:
            borders[-1].append([piece.function, *piece.parts])
        else:
            result = piece.as_task()
            borders[-1].append(task(_head, result))
            borders.append([task(_tail, result)])
            finished.append(task(_finished, result))
    return [task(functools.partial(_join_border, recipe), *sides) for sides in borders], finished


def run_pass(
    recipe: bytes, pieces: list[Call], chunk: int, needs_order: bool
) -> tuple[list[bytes], list[bytes]]:
    """Return the sums of these pieces, whose chunks are so long, and what they have finished."""
    join = functools.partial(_join, recipe)
    for_client: list[Any] = []
    if not needs_order:
        tasks = joined_by_worker(join, [piece.as_task() for piece in pieces])
    elif chunk >= _WORTH_A_BORDER and any(piece.is_on_rims for piece in pieces):
        tasks, for_client = _across_borders(recipe, pieces)
    else:
        tasks = [piece.as_task() for piece in pieces]
    span = chunk
    while len(tasks) > 1:
        # What is finished does not shrink in the tree, so it goes straight to the client.
        if span >= _WORTH_TWO_TASKS:
            for_client += [task(_finished, result) for result in tasks]
            tasks = [task(_unfinished, result) for result in tasks]
        tasks, span = joined(join, tasks), span * JOINED_AT_ONCE
    last = joined(functools.partial(join, is_last=True), tasks)
    top, *parts = compute(*last, *for_client)
    finished = itertools.chain(_finished(top), *parts)
    return _sums_of([top]), [unpacked(part, _FINISHED_BYTES) for part in finished]

"""A Dask array of several axes, whose samples are picked and summed on its workers."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine import sum_box
from dsft._signals.fields import Shape
from dsft._signals.stores.dask.tasks import (
    add,
    check_block,
    check_sizes_are_known,
    dask,
    joined,
    task,
)
from dsft._signals.stores.stored_field import StoredField


def _picked(shape: Shape, places: NDArray[np.int64], block: Any) -> NDArray[Any]:
    return np.asarray(check_block(block, shape)[tuple(places.T)])


def _summed(recipe: bytes, origin: Shape, shape: Shape, block: Any) -> NDArray[Any]:
    return sum_box(recipe, check_block(block, shape), origin)


class DaskField(StoredField):
    """Its chunks may differ in size. Those that are kept stay on the workers."""

    lives_elsewhere = True

    def __init__(self, array: Any) -> None:
        check_sizes_are_known(array)
        super().__init__(array, [max(sizes) for sizes in array.chunks])
        self._edges = [np.cumsum([0, *sizes]) for sizes in array.chunks]
        self._blocks = array.to_delayed()

    def sum_elsewhere(self, recipe: bytes) -> NDArray[np.complex128]:
        self._kept.clear()
        chunks = itertools.product(*(np.flatnonzero(each).tolist() for each in self._array.chunks))
        tasks = [
            task(
                functools.partial(_summed, recipe, self._origin(at), self._extents(at)),
                self._blocks[at],
            )
            for at in chunks
        ]
        return np.asarray(joined(add, tasks))

    def _chunks_of(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        pairs = zip(self._edges, places.T, strict=True)
        return np.stack([np.searchsorted(edges, at, "right") - 1 for edges, at in pairs], axis=1)

    def _span(self, axis: int, chunk: int) -> slice:
        return slice(*self._edges[axis][chunk : chunk + 2].tolist())

    def _extents(self, chunk: Shape) -> Shape:
        return tuple(sizes[i] for sizes, i in zip(self._array.chunks, chunk, strict=True))

    def _load(self, chunks: list[Shape]) -> Sequence[Any]:
        blocks = dask().persist(*(self._blocks[chunk] for chunk in chunks))
        return list(zip(blocks, map(self._extents, chunks), strict=True))

    def _pick(self, wishes: list[tuple[Any, NDArray[np.int64]]]) -> Sequence[NDArray[Any]]:
        tasks = (task(functools.partial(_picked, shape, at), own) for (own, shape), at in wishes)
        return list(dask().compute(*tasks))

"""Signals over any number of axes that are not arrays in memory."""

import abc
import itertools
import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dsft._signals.costs import ReadCosts

Shape: TypeAlias = tuple[int, ...]
Box: TypeAlias = tuple[Shape, Shape, NDArray[Any]]


class FieldReader(abc.ABC):
    """The engine asks it for places, in batches, or for all of it, a box at a time."""

    shape: Shape
    chunks: Shape = ()
    """The extents of the boxes in which it is stored, if it is."""
    is_real: bool
    """True only if every sample is known to be real."""
    costs: ReadCosts
    lives_elsewhere = False
    """So passes are made by `sum_elsewhere`."""

    @abc.abstractmethod
    def read(self, places: NDArray[np.int64]) -> NDArray[Any]:
        """Return the sample at each row."""

    @abc.abstractmethod
    def boxes(self) -> Iterator[Box]:
        """Yield each box's origin, its extents and its samples in C order, as a vector."""

    def sum_elsewhere(self, recipe: bytes) -> NDArray[np.complex128]:
        """Make the engine's pass where the samples live, and return its sums."""
        raise NotImplementedError

    def as_real(self) -> "FieldReader":
        """Return this signal for a transform that needs real samples."""
        if not self.is_real:
            raise not_real_field_error()
        return self


class ReadableField:
    """What users hold in place of a FieldReader, whose methods are not public."""

    _reader: FieldReader

    @property
    def shape(self) -> Shape:
        return self._reader.shape


def not_real_field_error() -> TypeError:
    return TypeError("rsfftn needs a real signal, and this one is complex; use sfftn")


def cover(shape: Shape, unit: Shape, most: int) -> Iterator[tuple[Shape, Shape]]:
    """Yield the origins and extents of boxes of whole units, longest along the last axes."""
    size = list(unit)
    for axis in reversed(range(len(shape))):
        size[axis] = min(shape[axis], unit[axis] * max(1, most // math.prod(size)))
    for origin in itertools.product(*map(range, [0] * len(shape), shape, size)):
        yield origin, tuple(min(s, n - o) for s, n, o in zip(size, shape, origin, strict=True))

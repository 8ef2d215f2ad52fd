"""Signals whose samples are computed on demand."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._base import checks
from dsft._engine import MAX_AXES
from dsft._signals.costs import COMPUTED
from dsft._signals.fields import Box, FieldReader, ReadableField, Shape, cover, not_real_field_error
from dsft._signals.reader import Readable, Reader, as_numeric, not_real_error

SampleFunction = Callable[[NDArray[np.int64]], ArrayLike]

_COORDINATES_AT_ONCE = 2**21


def _call(func: SampleFunction, places: NDArray[np.int64], one: str, many: str) -> NDArray[Any]:
    count = len(places)
    samples = as_numeric(func(places), "the function's result")
    if samples.shape != (count,):
        raise ValueError(
            f"the function was given {count} {many} and returned shape {samples.shape}; "
            f"it must return one sample for each {one}"
        )
    return samples


class FunctionSignal(Reader):
    def __init__(self, func: SampleFunction, length: int, is_real: bool = False) -> None:
        self._func = func
        self.length = length
        self.is_real = is_real

    def shows_real(self) -> bool:
        return self.take(np.zeros(1, np.int64)).dtype.kind != "c"

    def as_real(self) -> Reader:
        return FunctionSignal(self._func, self.length, is_real=True)

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        samples = _call(self._func, indices, "index", "indices")
        if self.is_real and samples.dtype.kind == "c":
            raise not_real_error()
        return samples


class Function(Readable):
    def __init__(self, func: SampleFunction, length: int) -> None:
        self._func = func
        self._reader = FunctionSignal(func, length)

    def __repr__(self) -> str:
        return f"dsft.from_function({self._func!r}, {len(self)})"


class FunctionField(FieldReader):
    costs = COMPUTED

    def __init__(self, func: SampleFunction, shape: Shape, is_real: bool = False) -> None:
        self._func = func
        self.shape = shape
        self.is_real = is_real

    def as_real(self) -> FieldReader:
        return FunctionField(self._func, self.shape, is_real=True)

    def read(self, places: NDArray[np.int64]) -> NDArray[Any]:
        samples = _call(self._func, places, "place", "places")
        if self.is_real and samples.dtype.kind == "c":
            raise not_real_field_error()
        return samples

    def boxes(self) -> Iterator[Box]:
        axes = len(self.shape)
        for origin, extents in cover(self.shape, (1,) * axes, _COORDINATES_AT_ONCE // axes):
            places = np.empty((math.prod(extents), axes), np.int64)
            numbers = np.arange(len(places))
            for axis in reversed(range(axes)):
                numbers, places[:, axis] = np.divmod(numbers, extents[axis])
            places += origin
            yield origin, extents, self.read(places)


class FunctionOfAxes(ReadableField):
    def __init__(self, func: SampleFunction, shape: Shape) -> None:
        self._func = func
        self._reader = FunctionField(func, shape)

    def __repr__(self) -> str:
        return f"dsft.from_function({self._func!r}, {self.shape})"


@overload
def from_function(func: SampleFunction, n: int) -> Readable: ...
@overload
def from_function(func: SampleFunction, n: Sequence[int]) -> ReadableField: ...
def from_function(func: SampleFunction, n: int | Sequence[int]) -> Readable | ReadableField:
    """Return a signal of length or shape ``n``, whose samples ``func`` computes on demand.

    Parameters
    ----------
    func : callable
        Takes an int64 array of indices in ``0..n-1`` and returns their samples. It is called
        with a batch at a time, on the calling thread, and must give the same sample each time.
        With a shape of ``d`` axes it takes ``m`` places as an array of shape ``(m, d)``.
    n : int or tuple of int
        The length, from 1 to 2**48; or, for `sfftn`, such a length for each of up to 1,000 axes.

    Notes
    -----
    Reduce phases in integers, as below: a float ``k * j / n`` loses its fraction at large ``n``.

    Examples
    --------
    >>> import numpy as np, dsft
    >>> n = 2**40
    >>> x = dsft.from_function(lambda j: np.exp(2j * np.pi * (1_000_003 * j % n) / n), n)
    >>> dsft.sfft(x, 5).indices
    array([1000003])
    """
    if not callable(func):
        raise TypeError(f"func must be callable, not {func!r}")
    if not isinstance(n, tuple | list):
        return Function(func, checks.length("n", n))
    if not 1 <= len(n) <= MAX_AXES:
        raise ValueError(f"a shape must have from 1 to {MAX_AXES:,} axes, not {len(n):,}")
    return FunctionOfAxes(func, tuple(checks.length("each axis's length", each) for each in n))

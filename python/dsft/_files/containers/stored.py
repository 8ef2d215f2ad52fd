"""An array that a library reads from its chunks: in each process anew, and from afar in rounds."""

import functools
import math
import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsft._signals import costs
from dsft._signals.reader import Reader
from dsft._signals.stores.adapt import adapt
from dsft._signals.stores.chunked import Chunked, by_chunk, is_pair

_T = TypeVar("_T")

# Of remote samples: a step takes small chunks together, and a round holds no more than this.
_LEAST_STEP_BYTES = 2**16
_MOST_ROUND_BYTES = 2**27


class Run(Protocol):
    """Takes the steps that read from a file. For a remote one, each may be tried several times."""

    def __call__(self, steps: Sequence[Callable[[], _T]], /) -> list[_T]: ...


def in_turn(steps: Sequence[Callable[[], _T]]) -> list[_T]:
    return [step() for step in steps]


class Handle(NamedTuple):
    read: Callable[[Any], Any]
    """Takes an index of the array."""
    run: Run = in_turn
    lacks: Callable[[Any], bool] = lambda _: False
    """Takes a place in the array, and says whether its chunk was never written."""


def is_useful(array: Any) -> bool:
    if array.shape is None or not isinstance(dtype := array.dtype, np.dtype):
        return False
    return dtype.kind in "biufcmM" or is_pair(dtype)


class Reopened:
    """A stored array without its axes of length 1. Each process opens it anew, so it pickles."""

    def __init__(
        self, open: Callable[[], Handle], shape: tuple[int, ...], dtype: np.dtype[Any], chunks: Any
    ) -> None:
        self._open, shape = open, shape or (1,)
        self._is_long = (
            [size != 1 for size in shape] if max(shape) > 1 else [True] + [False] * (len(shape) - 1)
        )
        self.shape = tuple(
            size for size, is_long in zip(shape, self._is_long, strict=True) if is_long
        )
        self.chunks = chunks and [
            size for size, is_long in zip(chunks, self._is_long, strict=True) if is_long
        ]
        self.dtype = dtype
        self._handles: dict[int, Handle] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_handles": {}}

    def _whole(self, key: Any) -> Any:
        keys = iter(key if isinstance(key, tuple) else [key])
        whole = tuple(next(keys) if is_long else 0 for is_long in self._is_long)
        return whole[0] if len(whole) == 1 else whole

    @property
    def _handle(self) -> Handle:
        if os.getpid() not in self._handles:
            self._handles[os.getpid()] = self._open()
        return self._handles[os.getpid()]

    def each(self, keys: Sequence[Any]) -> list[Any]:
        read, run, _ = self._handle
        return run([functools.partial(read, self._whole(key)) for key in keys])

    def lacks(self, places: Sequence[tuple[int, ...]]) -> list[bool]:
        _, run, lacks = self._handle
        return run([functools.partial(lacks, self._whole(place)) for place in places])

    def __getitem__(self, key: Any) -> Any:
        return self.each([key])[0]

    def reader(self, is_remote: bool, axis: int, picked: list[int]) -> Reader:
        return (_Gathered if is_remote else adapt)(self, axis, picked)


class _Gathered(Chunked):
    """The chunks that a call needs are fetched together."""

    def __init__(self, array: Reopened, axis: int, lines: Sequence[int]) -> None:
        chunks = array.chunks or [1 if i == axis else size for i, size in enumerate(array.shape)]
        chunk, across = chunks[axis], math.prod(chunks) // chunks[axis]
        width = array.dtype.itemsize * (across if array.chunks or axis == 0 else 1)
        super().__init__(array, chunk * math.ceil(_LEAST_STEP_BYTES / width / chunk), axis, lines)
        self.costs = costs.remote(width, chunk)
        self._steps_at_once = max(1, _MOST_ROUND_BYTES // (self._chunk * width))

    def _slices(self, spans: Sequence[tuple[int, int]]) -> list[NDArray[Any]]:
        samples: list[NDArray[Any]] = []
        for first in range(0, len(spans), self._steps_at_once):
            some = spans[first : first + self._steps_at_once]
            replies = self._array.each([self._key(slice(*span)) for span in some])
            samples += map(self._samples_of, replies, (stop - start for start, stop in some))
        return samples

    def _slice(self, start: int, stop: int) -> NDArray[Any]:
        inner = list(range(self._chunk_end(start), stop, self._chunk))
        return np.concatenate(self._slices(list(zip([start, *inner], [*inner, stop], strict=True))))

    def _fetch(self, rising: NDArray[np.int64]) -> NDArray[Any]:
        runs, samples = [run for _, run in by_chunk(rising, rising // self._chunk)], []
        for first in range(0, len(runs), self._steps_at_once):
            some = runs[first : first + self._steps_at_once]
            parts = self._slices([(int(run[0]), int(run[-1]) + 1) for run in some])
            samples += [part[run - run[0]] for part, run in zip(parts, some, strict=True)]
        return np.concatenate(samples)

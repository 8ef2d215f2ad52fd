"""Keeps a search from reading a file's chunks over and over."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.memory import available_bytes
from dsft._signals.reader import Reader

_SEARCHED_SHARE = 0.25
_MOST_KEPT = 2**27
_SHARE_OF_MEMORY = 0.25
_BYTES_A_SAMPLE = 16


class Thrifty(Reader):
    """Past a short search and one pass, it reads the whole file and keeps that, if it fits."""

    def __init__(self, signal: Reader) -> None:
        self._signal = signal
        self.length, self.is_real, self.costs = signal.length, signal.is_real, signal.costs
        self.is_full_scale = signal.is_full_scale
        self._chunk = max(1, signal.window_overhead)
        self._touched = 0
        self._kept: NDArray[Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Thrifty, (self._signal,)

    def _all(self, more: int) -> NDArray[Any] | None:
        """Return every sample, unless it is better to read so many more."""
        self._touched += more
        if (
            self._kept is None
            and self._touched > _SEARCHED_SHARE * self.length
            and self.length <= _MOST_KEPT
            and _BYTES_A_SAMPLE * self.length < _SHARE_OF_MEMORY * available_bytes()
        ):
            self._kept = self._signal.block(0, self.length)
        return self._kept

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        kept = self._kept
        if kept is None:
            kept = self._all(self._chunk * len(np.unique(indices // self._chunk)))
        return self._signal.take(indices) if kept is None else kept[indices]

    def block(self, start: int, stop: int) -> NDArray[Any]:
        # One pass reads each chunk once, and needs no memory.
        is_pass = (
            self._touched + stop - start <= (1 + _SEARCHED_SHARE) * self.length
            and stop - start < self.length
        )
        self._touched += (stop - start) * is_pass
        kept = self._kept if is_pass else self._all(stop - start)
        return self._signal.block(start, stop) if kept is None else kept[start:stop]

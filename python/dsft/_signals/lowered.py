"""A signal less a constant, so that what rides on a large one keeps all its digits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._signals.reader import Reader
from dsft._signals.signal import Signal, costs_of, is_known_real
from dsft._signals.stores.dask_signal import DaskSignal


def _less(samples: Any, constant: complex) -> Any:
    return samples.astype(np.result_type(samples.dtype, np.float64)) - constant


class _Lowered(Reader):
    def __init__(self, signal: Signal, constant: complex) -> None:
        self._signal, self._constant = signal, constant
        self.length, self.is_real, self.costs = len(signal), is_known_real(signal), costs_of(signal)

    def take(self, indices: NDArray[np.int64]) -> Any:
        return _less(self._signal.take(indices), self._constant)

    def block(self, start: int, stop: int) -> Any:
        signal = self._signal
        own = signal[start:stop] if isinstance(signal, np.ndarray) else signal.block(start, stop)
        return _less(own, self._constant)


def lowered(signal: Signal, constant: complex) -> Reader:
    if isinstance(signal, DaskSignal):  # whose passes are made on its workers
        return DaskSignal(_less(signal._array, constant))
    return _Lowered(signal, constant)


def last_digit(signal: Signal, size: float) -> float:
    """Return the step between values of this size, in the type that the samples have."""
    dtype = signal.take(np.zeros(1, np.int64)).real.dtype
    is_short = dtype.kind == "f" and dtype.itemsize < 8
    return float(np.spacing(np.array(size, dtype if is_short else float)))

"""A signal less a constant, so that what rides on a large one keeps all its digits."""

from typing import Any

import numpy as np

from dsft._signals.reader import Mapped, Reader
from dsft._signals.signal import Signal, costs_of, is_known_real


def lowered(signal: Signal, constant: complex) -> Reader:
    def less(samples: Any) -> Any:
        return samples.astype(np.result_type(samples.dtype, np.float64)) - constant

    if isinstance(signal, Reader):
        return signal.mapped(less)
    return Mapped(signal, less, is_known_real(signal), costs_of(signal))


def last_digit(signal: Signal, size: float) -> float:
    """Return the step between values of this size, in the type that the samples have."""
    dtype = signal.take(np.zeros(1, np.int64)).real.dtype
    is_short = dtype.kind == "f" and dtype.itemsize < 8
    return float(np.spacing(np.array(size, dtype if is_short else float)))

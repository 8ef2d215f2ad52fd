"""Signals whose samples are computed on demand."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._base import checks
from dsft._signals.reader import Readable, Reader, as_numeric, not_real_error

SampleFunction = Callable[[NDArray[np.int64]], ArrayLike]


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
        count = len(indices)
        samples = as_numeric(self._func(indices), "the function's result")
        if samples.shape != (count,):
            raise ValueError(
                f"the function was given {count} indices and returned shape {samples.shape}; "
                "it must return one sample for each index"
            )
        if self.is_real and samples.dtype.kind == "c":
            raise not_real_error()
        return samples


class Function(Readable):
    def __init__(self, func: SampleFunction, length: int) -> None:
        self._func = func
        self._reader = FunctionSignal(func, length)

    def __repr__(self) -> str:
        return f"dsft.from_function({self._func!r}, {len(self)})"


def from_function(func: SampleFunction, n: int) -> Readable:
    """Return a signal of ``n`` samples that ``func`` computes on demand.

    Parameters
    ----------
    func : callable
        Takes an int64 array of indices in ``0..n-1`` and returns their samples. It is called
        with a batch at a time, on the calling thread, and must give the same sample each time.
    n : int
        The length, from 1 to 2**48.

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
    return Function(func, checks.length("n", n))

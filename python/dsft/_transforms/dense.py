"""The dense method: NumPy's FFT in double precision, and a selection."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft import _engine
from dsft._engine.windows import Window, weights
from dsft._signals.costs import dense_bytes
from dsft._signals.reader import Reader
from dsft._signals.signal import Signal

# Asking the system costs as much as an FFT this small.
_ALWAYS_FITS = 2**24


def dense_fits(n: int) -> bool:
    needed = dense_bytes(n)
    if needed <= _ALWAYS_FITS:
        return True
    from dsft._base.memory import available_bytes  # its imports would slow dsft's own

    return needed <= available_bytes()


def run_dense(signal: Signal, task: _engine.Task, window: Window | None) -> _engine.Answer:
    samples = signal.read_all() if isinstance(signal, Reader) else signal
    with np.errstate(all="ignore"):
        is_complex = samples.dtype.kind == "c"
        doubles = samples.astype(np.complex128 if is_complex else np.float64, copy=False)
        if window:
            doubles = doubles * weights(window, len(samples))
        bins = np.fft.fft(doubles) if is_complex else np.fft.rfft(doubles)
    try:
        return _engine.select_dense(bins, samples, task)
    except ValueError:
        _reject_non_finite(samples)
        raise


def _reject_non_finite(samples: NDArray[Any]) -> None:
    index = int(np.argmin(np.isfinite(samples)))
    if not np.isfinite(samples[index]):
        _engine.reject_sample(index, complex(samples[index]))

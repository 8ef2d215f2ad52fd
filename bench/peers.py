"""The dense FFTs that a user would pick: one thread each, and no allocation while timed."""

import importlib
import operator
import os
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from signals import Known, Samples
from timing import seconds

_Transform = Callable[[Any, Samples, Samples], object]

_PEERS: dict[str, _Transform] = {
    "numpy.fft": lambda module, x, out: module.fft(x, out=out),
    "scipy.fft": lambda module, x, out: module.fft(out, overwrite_x=True, workers=1),
    "mkl_fft": lambda module, x, out: module.fft(x, out=out),
    "ducc0": lambda module, x, out: module.fft.c2c(x, out=out, nthreads=1),
}


_PEERS_OVER_ALL_AXES = _PEERS | {
    "numpy.fft": lambda module, x, out: module.fftn(x, out=out),
    "scipy.fft": lambda module, x, out: module.fftn(out, overwrite_x=True, workers=1),
    "mkl_fft": lambda module, x, out: module.fftn(x, out=out),
}


def load(
    *, over_all_axes: bool = False
) -> tuple[dict[str, Callable[[Samples, Samples], object]], list[str]]:
    """Return the peers that are installed, and the names of those that are not."""
    os.environ["MKL_NUM_THREADS"] = "1"
    found: dict[str, Callable[[Samples, Samples], object]] = {}
    for name, transform in (_PEERS_OVER_ALL_AXES if over_all_axes else _PEERS).items():
        try:
            found[name] = partial(transform, importlib.import_module(name))
        except ImportError:
            continue
    return found, [name for name in _PEERS if name not in found]


def allocating(is_real: bool) -> list[Callable[[Samples], Samples]]:
    """Return the two fastest kinds of peer as a user calls them, or else NumPy's."""
    names = {"mkl_fft": ("fft", "rfft"), "ducc0": ("fft.c2c", "fft.r2c")}
    installed = load()[0]
    return [
        operator.attrgetter(functions[is_real])(importlib.import_module(name))
        for name, functions in names.items()
        if name in installed
    ] or [np.fft.rfft if is_real else np.fft.fft]


def time_peer(transform: Callable[[Samples, Samples], object], signal: Known, trials: int) -> float:
    out = np.empty_like(signal.x)
    times = []
    for _ in range(1 + trials):  # the first call plans
        out[:] = signal.x
        times.append(seconds(lambda: transform(signal.x, out)))
    np.testing.assert_allclose(out[signal.indices] / len(out), signal.amplitudes, atol=1e-9)
    return statistics.median(times[1:])

"""What every method shares: the engine's view of the options, and the signal's admission."""

import math

import numpy as np

from dsft import _engine
from dsft._engine.windows import chebyshev_series
from dsft._signals.costs import ReadCosts
from dsft._signals.reader import not_real_error
from dsft._signals.signal import Signal
from dsft._transforms.options import Options

UNLIMITED = 2**63 - 1


def sample_limit(options: Options) -> int:
    return min(options.max_samples or UNLIMITED, UNLIMITED)


def make_task(options: Options, costs: ReadCosts, spent: int = 0) -> _engine.Task:
    inverse = options.kind == "isfft"
    # The engine gives X[k] / N, and ifft(x)[k] is fft(x)[-k] / N.
    unscaled = "forward" if inverse else "backward"
    factors: dict[str | None, float] = {unscaled: options.n, "ortho": math.sqrt(options.n)}
    return _engine.Task(
        count=options.s,
        one_sided=options.kind == "rsfft",
        verify=options.verify,
        max_samples=sample_limit(options) - spent,
        max_unasked_pass=costs.max_unasked_pass,
        factor=factors.get(options.norm, 1.0),
        negate_modulo=options.n if inverse else 0,
        workers=options.workers,
        window=chebyshev_series(options.window) if options.window else [],
    )


def require_real(signal: Signal) -> Signal:
    if not isinstance(signal, np.ndarray):
        return signal.as_real()
    if signal.dtype.kind == "c":
        raise not_real_error()
    return signal

"""What every method shares: the engine's view of the options, and the signal's admission."""

import numpy as np

from dsft import _engine
from dsft._engine.windows import chebyshev_series
from dsft._signals.costs import ReadCosts
from dsft._signals.reader import not_real_error
from dsft._signals.signal import Signal
from dsft._transforms.form import form_of
from dsft._transforms.options import Options

UNLIMITED = 2**63 - 1


def sample_limit(options: Options) -> int:
    return min(options.max_samples or UNLIMITED, UNLIMITED)


def make_task(options: Options, costs: ReadCosts, spent: int = 0) -> _engine.Task:
    form = form_of(options)
    return _engine.Task(
        count=options.s,
        one_sided=form.one_sided,
        verify=options.verify,
        max_samples=sample_limit(options) - spent,
        max_unasked_pass=costs.max_unasked_pass,
        factor=form.factor,
        negate_modulo=min(options.n, UNLIMITED) if form.is_inverse else 0,
        workers=options.workers,
        window=chebyshev_series(options.window) if options.window else [],
    )


def make_goal(options: Options, costs: ReadCosts, rival_cost: float) -> _engine.PeelGoal:
    return _engine.PeelGoal(
        floor=_engine.default_floor(options.s) if options.floor is None else options.floor,
        rtol=options.rtol,
        rival_cost=rival_cost,
        sample_cost=costs.scattered_ns,
        streamed_cost=costs.streamed_ns,
    )


def require_real(signal: Signal) -> Signal:
    if not isinstance(signal, np.ndarray):
        return signal.as_real()
    if signal.dtype.kind == "c":
        raise not_real_error()
    return signal

"""Algorithm 1, with its parameters chosen."""

from collections.abc import Iterator

from dsft import _engine
from dsft._signals.signal import Signal, costs_of
from dsft._transforms.form import form_of
from dsft._transforms.options import Options
from dsft._transforms.paper.backend import Backend
from dsft._transforms.paper.methods import PaperMethod
from dsft._transforms.paper.setup import set_up
from dsft._transforms.spectrum import Spectrum
from dsft._transforms.task import make_task, require_real


class PaperTransform:
    """Holds nothing that a call changes, so threads may share it."""

    def __init__(self, options: Options, method: PaperMethod | Backend) -> None:
        for name, is_set in (
            ("floor", options.floor is not None),
            ("rtol", options.rtol != _engine.DEFAULT_RTOL),
        ):
            if is_set:
                raise ValueError(
                    f"{name} cannot be honoured by the paper's methods, whose nodes do not depend "
                    "on it; leave it out, or use method='peel'"
                )
        self.options = options
        self._form = form_of(options)
        sparsity = min(options.n, options.s * (2 if self._form.one_sided else 1))
        self._setup = set_up(method, options.n, sparsity, options.max_samples)

    def run(self, signal: Signal, seed: int) -> Spectrum:
        if self._form.one_sided:
            signal = require_real(signal)
        setup = self._setup
        task = make_task(self.options, costs_of(signal))
        seed = seed if setup.is_seeded else 0
        answer = _engine.algorithm1(signal, task, setup.method, setup.backend, seed)
        if answer.stop:
            _engine.warn_of_stop(answer.stop)
        return Spectrum._make(answer, signal, setup.name, self._form)

    def each(self, signals: list[Signal], seed: int) -> Iterator[Spectrum]:
        return (self.run(signal, seed) for signal in signals)

"""The methods "auto", "peel" and "dense": peel, and turn dense where that is better."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft import _engine
from dsft._engine import Answer, PeelGoal, Stop, Task
from dsft._engine.shortcuts import Recipe
from dsft._signals.costs import ReadCosts
from dsft._signals.signal import Signal, costs_of, is_known_real
from dsft._transforms.dense import dense_fits, dense_ns, require_dense_fits, require_dense_may_read
from dsft._transforms.form import form_of
from dsft._transforms.options import Options
from dsft._transforms.spectrum import Spectrum
from dsft._transforms.task import make_goal, make_task, require_real, sample_limit

_LONGEST_SHORT = 2**14


class DefaultTransform:
    """Holds a few numbers and nothing that a call changes, so threads may share it."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._form = form_of(options)
        self._max_samples = sample_limit(options)
        if options.method == "dense":
            require_dense_may_read(options.n, options.max_samples)
        self._setups: dict[str | tuple[ReadCosts, bool], tuple[Task, PeelGoal]] = {}

    def run(self, signal: Signal, seed: int) -> Spectrum:
        if self._form.one_sided:
            signal = require_real(signal)
        task, goal = self._setup_for(signal)
        if self.options.method == "dense":
            return self._dense(signal, task)
        return self._finish(signal, seed, _engine.peel(signal, task, goal, seed))

    def recipe(self, array: NDArray[Any]) -> Recipe | None:
        """Return how `run` treats arrays like this one, if it peels them."""
        if self._form.one_sided:
            require_real(array)
        if self.options.method == "dense":
            return None
        fields = Spectrum._fields(array, "peel", self._form)
        return Recipe(*self._setup_for(array), Spectrum, fields, self._finish)

    def each(self, signals: list[Signal], seed: int) -> Iterator[Spectrum]:
        """Transform signals of one type. Arrays are peeled in one release of the GIL."""
        arrays = [signal for signal in signals if isinstance(signal, np.ndarray)]
        if arrays:
            task, goal = self._setup_for(arrays[0])
            with contextlib.suppress(ValueError):  # one by one, the bad signal will show
                if self._is_short(arrays[0], seed):
                    pairs = zip(arrays, _engine.dense_each(arrays, task), strict=True)
                    return (Spectrum._make(answer, x, "dense", self._form) for x, answer in pairs)
                if self.options.method != "dense":
                    pairs = zip(arrays, _engine.peel_each(arrays, task, goal, seed), strict=True)
                    return (self._finish(array, seed, answer) for array, answer in pairs)
        return (self.run(signal, seed) for signal in signals)

    def _is_short(self, array: NDArray[Any], seed: int) -> bool:
        """Return whether arrays like this are small, and transformed whole whatever they hold."""
        if self.options.n > _LONGEST_SHORT or self.options.method != "auto":
            return self.options.n <= _LONGEST_SHORT and self.options.method == "dense"
        answer = _engine.peel(array, *self._setup_for(array), seed)
        return answer.stop == Stop.RIVAL_IS_CHEAPER and answer.samples_read == 0

    def _dense(self, signal: Signal, task: Task) -> Spectrum:
        require_dense_fits(self.options.n, is_known_real(signal))
        answer = _engine.dense(signal, task)
        return Spectrum._make(answer, signal, "dense", self._form)

    def _setup_for(self, signal: Signal) -> tuple[Task, PeelGoal]:
        # Asking an abstract class such as Reader would take longer than all the rest.
        key = (
            signal.dtype.kind if isinstance(signal, np.ndarray) else (signal.costs, signal.is_real)
        )
        if key not in self._setups:
            self._setups[key] = self._set_up(costs_of(signal), is_known_real(signal))
        return self._setups[key]

    def _finish(self, signal: Signal, seed: int, answer: Answer) -> Spectrum:
        """Wrap a run. One that stopped short ends densely if it may, or else with a warning."""
        if not answer.stop:
            return Spectrum._make(answer, signal, "peel", self._form)
        n, spent, costs = self.options.n, answer.samples_read, costs_of(signal)
        if self._may_turn_dense(costs, spent) and dense_fits(n, is_known_real(signal)):
            with contextlib.suppress(MemoryError):  # the estimate was too low; carry on sparsely
                dense = _engine.dense(signal, self._setup_for(signal)[0])
                dense = dense._replace(samples_read=spent + n)
                return Spectrum._make(dense, signal, "dense", self._form)
        if answer.stop == Stop.RIVAL_IS_CHEAPER:
            task = make_task(self.options, costs, spent)
            answer = _engine.peel(signal, task, make_goal(self.options, costs, math.inf), seed)
            answer = answer._replace(samples_read=spent + answer.samples_read)
        if answer.stop:
            _engine.warn_of_stop(answer.stop)
        return Spectrum._make(answer, signal, "peel", self._form)

    def _may_turn_dense(self, costs: ReadCosts, spent: int) -> bool:
        most = min(costs.max_loaded, self._max_samples - spent)
        return self.options.method == "auto" and self.options.n <= most

    def _set_up(self, costs: ReadCosts, is_real: bool) -> tuple[Task, PeelGoal]:
        n = self.options.n
        rival_cost = math.inf
        if self._may_turn_dense(costs, 0):
            rival_cost = dense_ns(n, is_real) + n * costs.streamed_ns
        return make_task(self.options, costs), make_goal(self.options, costs, rival_cost)

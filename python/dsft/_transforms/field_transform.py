"""The methods "auto", "peel" and "dense" over any number of axes."""

import contextlib
import functools
import math
from typing import Any

import numpy as np

from dsft import _engine
from dsft._base import checks
from dsft._base.units import shape_text
from dsft._engine import Answer, Stop
from dsft._signals.costs import FIELD_IN_MEMORY, ReadCosts
from dsft._signals.fields import Shape, not_real_field_error
from dsft._signals.signal import Field
from dsft._transforms.dense import field_fits, require_dense_may_read, require_field_fits
from dsft._transforms.form import form_of
from dsft._transforms.options import Kind, Options, check_method
from dsft._transforms.spectrum_nd import SpectrumND
from dsft._transforms.task import make_goal, make_task, sample_limit

_CACHED_TRANSFORMS = 64
_LEAST_DENSE_NS = 8000
_REAL_SHARE = 0.55


def refuse_paper_method(method: Any) -> None:
    if not isinstance(check_method(method), str):
        raise ValueError(
            f"method={method!r} is one of the paper's, which only sfft and its kin take; "
            "use 'auto', 'peel' or 'dense'"
        )


class FieldTransform:
    """Holds a few numbers and nothing that a call changes, so threads may share it."""

    def __init__(
        self, shape: Shape, costs: ReadCosts | None, is_real: bool, kind: Kind, *fields: Any
    ) -> None:
        costs = costs or FIELD_IN_MEMORY  # which would be slow to look up in the cache
        size = math.prod(shape)
        bins = size // shape[-1] * (shape[-1] // 2 + 1) if kind == "rsfft" else size
        given = Options("sfft", min(size, checks.MAX_LENGTH), *fields)
        refuse_paper_method(given.method)
        checked = given.checked()
        self.options = options = checked._replace(kind=kind, n=size, s=min(checked.s, bins))
        if options.verify and size > checks.MAX_LENGTH:
            raise ValueError(
                f"verify=True reads every sample, and shape {shape_text(shape)} has more than "
                "2**48; leave it out"
            )
        if options.method == "dense":
            require_dense_may_read(size, options.max_samples)
        try:
            self.form = form_of(options)
        except OverflowError:
            raise ValueError(
                f"for shape {shape_text(shape)} the values overflow double precision; "
                f'pass norm="{"backward" if kind == "isfft" else "forward"}"'
            ) from None
        self._shape, self._size, self._costs = shape, size, costs
        self._task = make_task(options, costs)
        rival_cost = math.inf
        if self._may_turn_dense(0):
            each = _engine.dense_field_ns(shape) * (_REAL_SHARE if is_real else 1)
            rival_cost = _LEAST_DENSE_NS + size * (each + costs.streamed_ns)
        self._goal = make_goal(options, costs, rival_cost)

    def run(self, field: Field, seed: int) -> SpectrumND:
        if self.form.one_sided:
            field = _require_real(field)
        if self.options.method == "dense":
            return self._dense(field, 0)
        answer = _engine.peel_field(field, self._task, self._goal, seed)
        return self._finish(field, seed, answer) if answer.stop else self._wrap(answer, "peel")

    def _finish(self, field: Field, seed: int, answer: Answer) -> SpectrumND:
        """End a run that stopped short: densely if it may, or else with a warning."""
        spent = answer.samples_read
        if self._may_turn_dense(spent) and field_fits(self._size):
            with contextlib.suppress(MemoryError):  # the estimate was too low; carry on sparsely
                return self._dense(field, spent)
        if answer.stop == Stop.RIVAL_IS_CHEAPER and self._may_turn_dense(0):
            task = make_task(self.options, self._costs, spent)
            goal = make_goal(self.options, self._costs, math.inf)
            answer = _engine.peel_field(field, task, goal, seed)
            answer = answer._replace(samples_read=spent + answer.samples_read)
        if answer.stop == Stop.RIVAL_IS_CHEAPER:  # a round would read about every sample
            return self._dense(field, answer.samples_read)
        if answer.stop:
            _engine.warn_of_stop(answer.stop)
        return self._wrap(answer, "peel")

    def _may_turn_dense(self, spent: int) -> bool:
        most = min(checks.MAX_LENGTH, sample_limit(self.options) - spent)
        return self.options.method == "auto" and self._size <= most

    def _dense(self, field: Field, spent: int) -> SpectrumND:
        require_field_fits(self._shape)
        answer = _engine.dense_field(field, self._task)
        return self._wrap(answer._replace(samples_read=spent + self._size), "dense")

    def _wrap(self, answer: Answer, method: str) -> SpectrumND:
        return SpectrumND._make(answer, self._shape, method, self.form)


def _require_real(field: Field) -> Field:
    if not isinstance(field, np.ndarray):
        return field.as_real()
    if field.dtype.kind == "c":
        raise not_real_field_error()
    return field


_cached = functools.lru_cache(maxsize=_CACHED_TRANSFORMS, typed=True)(FieldTransform)


def field_transform_for(field: Field, kind: Kind, *fields: Any) -> FieldTransform:
    """Return the transform for the fields of a caller's `Options` from ``s`` on."""
    if isinstance(field, np.ndarray):
        costs, is_real = None, field.dtype.kind != "c"
    else:
        costs, is_real = field.costs, field.is_real
    try:
        return _cached(field.shape, costs, is_real, kind, *fields)
    except TypeError:
        pass  # an unhashable argument, perhaps: the checks will name it
    return FieldTransform(field.shape, costs, is_real, kind, *fields)

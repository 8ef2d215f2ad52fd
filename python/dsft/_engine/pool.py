"""A pool of idle engines. Each caches tables and memory, and none changes a result.

A call takes an engine out and puts it back, so threads and nested calls never share one, and
there is no lock for a fork to inherit.
"""

import functools
import os
from collections import deque
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from dsft import _core
from dsft._base import progress

_T = TypeVar("_T")
_Arguments = TypeVarTuple("_Arguments")

_ISA = os.environ.get("DSFT_ISA", "").strip().lower()
idle: deque[_core.Engine] = deque(maxlen=4)


def new_engine() -> _core.Engine:
    try:
        engine = _core.Engine(_ISA)
    except ValueError as error:
        raise ValueError(f"DSFT_ISA: {error}") from None
    engine.on_progress = functools.partial(progress.show, "reading all")
    return engine


def with_engine(call: Callable[[_core.Engine, *_Arguments], _T], *arguments: *_Arguments) -> _T:
    try:
        engine = idle.pop()
    except IndexError:
        engine = new_engine()
    try:
        return call(engine, *arguments)
    finally:
        idle.append(engine)

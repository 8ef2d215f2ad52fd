"""Repeated calls on plain arrays, which the extension runs with no Python in between."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from dsft import _core
from dsft._engine.answer import Answer
from dsft._engine.pool import idle

_Result = TypeVar("_Result")


class Recipe(NamedTuple):
    """How to peel arrays of one length, real or complex, and what to make of the answer."""

    task: _core.Task
    goal: _core.PeelGoal
    result_type: type
    fields: dict[str, Any]  # of a result, in which the class `Answer` stands for the answer
    finish: Callable[[Any, int, Answer], Any]  # takes the array, seed and answer of a short run


def with_shortcuts(
    general: Callable[..., _Result], prepare: Callable[..., Recipe | None]
) -> Callable[..., _Result]:
    """Return what does the work of ``general(x, seed, *arguments)``.

    It remembers the last few results of ``prepare(x, *arguments)``, and follows them.
    """
    return _core.with_shortcuts(general, prepare, Answer, idle)

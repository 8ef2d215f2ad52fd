"""Wherever a signal is taken, so is the path of a file."""

import functools
import os
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from dsft._base.errors import notes_about
from dsft._files import urls

_P = ParamSpec("_P")
_T = TypeVar("_T")


def loaded_if_path(x: Any, sample_rate: float | None = None, **options: Any) -> Any:
    if not isinstance(x, str | os.PathLike):
        return x
    from dsft._files.load import load  # its imports would slow dsft's own

    return load(x, sample_rate=sample_rate, **options)


def naming_its_file(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Let the notes of a function of ``x`` name the file that this is, if it is one."""

    @functools.wraps(function)
    def named(*arguments: _P.args, **options: _P.kwargs) -> _T:
        x = arguments[0] if arguments else options.get("x")
        name = getattr(getattr(x, "_reader", None), "name", "")
        if isinstance(x, str | os.PathLike):
            name = urls.shown(url) if (url := urls.url_in(x)) else str(x)
        with notes_about(name):
            return function(*arguments, **options)

    return named

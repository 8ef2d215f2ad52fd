"""Checks of scalar arguments, with messages that name the argument."""

import math
import numbers
import operator
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_LENGTH = 2**48


def integer(name: str, value: Any, least: int, most: int | None = None) -> int:
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = operator.index(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} must be at most {most}, not {number}")
    return number


def length(name: str, value: Any) -> int:
    number = integer(name, value, 1)
    if number > MAX_LENGTH:
        raise ValueError(f"{name} must be at most 2**48, not {number}")
    return number


def real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def positive(name: str, value: Any) -> float:
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return number


def rate(value: Any, name: str = "sample_rate") -> float:
    """Beyond these bounds a bin's width, or a duration, would not fit a float."""
    return between(name, positive(name, value), 1e-290, 1e290)


def spacings(spacing: Any, axes: int) -> NDArray[np.float64]:
    """Return the distance between samples along each axis."""
    given = np.asarray(spacing, object)
    if given.shape not in ((), (axes,)):
        raise ValueError(
            f"spacing must be one number or one for each of the {axes} axes, "
            f"not of shape {given.shape}"
        )
    return np.array([rate(step, "spacing") for step in np.broadcast_to(given, axes)])


def between(name: str, value: Any, least: float, most: float) -> float:
    number = real(name, value)
    if not least <= number <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value}")
    return number


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value

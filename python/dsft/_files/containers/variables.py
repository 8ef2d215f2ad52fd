"""Which of a file's arrays is the signal, and which of that array's columns."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dsft._base.errors import note
from dsft._base.quantities import TIME_NAME
from dsft._files.evidence.signal import Candidate, Role, likeliest, pick_channels
from dsft._files.opened import Request, SeveralChannelsError, listing, numbers
from dsft._files.tables.clock import find_clock
from dsft._files.tables.column import Column, is_ramp, share_moving
from dsft._signals.reader import Reader

_ROWS_SEEN = 1000
_PLACES_SEEN = 64

# An array this many times shorter than another is a setting or a summary.
_SHORTNESS = 16
_ASIDE = re.compile(
    r"(.*[_ ])?(bnds|bounds|qc|flags?|mask|quality)|lat(itude)?|lon(gitude)?", re.IGNORECASE
)


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[], Any]
    """Returns all of it."""
    open: Callable[[int, list[int]], Reader]
    """Takes the axis of time and the columns, counted without any axes of length 1."""
    attributes: Mapping[str, Any] = field(default_factory=dict)
    coordinates: tuple[str, ...] = ()
    """The variable that labels each axis, or an empty name."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def long_axes(self) -> list[int]:
        return [axis for axis, size in enumerate(self.shape) if size != 1]


Variables = Mapping[str, Variable]
"""By their paths, with "/" between groups."""


def is_clock(name: str, variable: Variable) -> bool:
    is_dated = " since " in str(variable.attributes.get("units", "")) or variable.dtype.kind in "mM"
    is_named = (
        bool(TIME_NAME.fullmatch(name.rpartition("/")[2].lower()))
        and name.rpartition("/")[2] != "T"
    )
    return (
        len(variable.long_axes) == 1 and variable.dtype.kind in "iufmM" and (is_dated or is_named)
    )


def _candidates(variables: Variables, arrays: list[str]) -> list[Candidate]:
    axes = {name for variable in variables.values() for name in variable.coordinates}

    def role_of(name: str) -> Role:
        if name in axes or is_clock(name, variables[name]):
            return Role.CLOCK
        is_aside = _ASIDE.fullmatch(name.rpartition("/")[2]) or len(variables[name].long_axes) > 2
        return Role.LABEL if is_aside else Role.SIGNAL

    roles = {name: role_of(name) for name in arrays}
    lengths = {name: max(variables[name].shape) for name in arrays if roles[name] == Role.SIGNAL}
    longest = max(lengths.values(), default=0)
    roles |= {
        name: Role.SHORT for name, length in lengths.items() if _SHORTNESS * length <= longest
    }
    return [Candidate(*each) for each in roles.items()]


def aside_among(variables: Variables, arrays: list[str]) -> list[str]:
    return [name for name, role in _candidates(variables, arrays) if role != Role.SIGNAL]


def pick_variable(
    request: Request, variables: Variables
) -> tuple[str, str | int | None, list[str]]:
    """Resolve a name, ``name:column``, or a column of the only signal. Return all choices too."""
    channel = request.channel
    if list(variables) == [""]:  # the file is one array
        return "", channel, [""]
    arrays = [name for name, v in variables.items() if v.size > 1 and v.dtype.kind not in "mMSU"]
    if isinstance(channel, str) and (channel in variables or not channel.isdecimal()):
        for name, column in ((channel, ""), channel.rpartition(":")[::2]):
            for path in (name.lstrip("/"), name.replace(".", "/")):
                if path in variables:
                    return path, column or None, arrays
        raise ValueError(f"it has no numeric variable {channel!r}; choose from {listing(arrays)}")
    if not arrays:
        raise ValueError("it holds no numeric array")
    signals = [arrays[i] for i in likeliest(request, _candidates(variables, arrays))]
    if len(signals) > 1:
        raise SeveralChannelsError(
            f"it holds several variables; name one with channel (--channel): {listing(signals)}",
            arrays,
            aside_among(variables, arrays),
        )
    if len(variables) > 1:
        note(
            f"using the variable {signals[0]!r}, its only "
            f"{'signal' if len(arrays) > 1 else 'array'}"
        )
    return signals[0], channel, arrays


class Columns(NamedTuple):
    signal: Reader
    label: str
    channels: list[str]
    clock: Reader | None
    """A first column that holds times or counts."""
    counts: bool


def _clock_in(first: Reader) -> tuple[Reader | None, bool]:
    """Return a first column that a table would take for its clock, and whether it counts."""
    head = first.block(0, min(first.length, _ROWS_SEEN))
    clock = find_clock({0: Column([], lambda: head.real.astype(float))}, 1)
    if head.imag.any() or not clock.aside:
        return None, False
    # A slow signal may begin as times do.
    spread = first.take(np.linspace(0, first.length - 1, _PLACES_SEEN).astype(np.int64)).real
    is_clock = share_moving(spread) > 0 or is_ramp(head.real)
    return (first, "counter" in clock.roles) if is_clock else (None, False)


def open_columns(
    request: Request, column: str | int | None, variable: Variable, time_axis: int | None = None
) -> Columns:
    shape = [variable.shape[axis] for axis in variable.long_axes] or [1]
    if len(shape) > 2 or variable.dtype.kind not in "biufcV":
        raise ValueError(
            f"a signal is a numeric vector or matrix, not {variable.dtype} of shape "
            f"{variable.shape}"
        )
    if 0 in shape:
        raise ValueError("it holds no samples")
    axis = int(np.argmax(shape)) if time_axis is None else variable.long_axes.index(time_axis)
    count = shape[1 - axis] if len(shape) == 2 else 1
    iq = bool(request.iq) and variable.dtype.kind not in "cV"
    clock, counts = None, False
    if column not in (0, "0") and time_axis is None and count > 1 + iq:
        clock, counts = _clock_in(variable.open(axis, [0]))
    if clock and column is None and count == 2 + iq:
        column = 1
    picked, label = pick_channels(column, iq, count, int(clock is not None))
    return Columns(variable.open(axis, picked), label, numbers(count), clock, counts)

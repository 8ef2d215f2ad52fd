"""What a file says of a variable: its rate or its times, and how its values are packed (CF)."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base import quantities
from dsft._base.errors import note
from dsft._files.containers.variables import (
    Variable,
    Variables,
    aside_among,
    is_clock,
    open_columns,
    pick_variable,
)
from dsft._files.evidence.rate import unit_of
from dsft._files.opened import Claim, Opened, Request, Stamps, Weight, check_fits
from dsft._signals.gaps import SCANNED_LENGTH
from dsft._signals.labelled import seconds_of
from dsft._signals.reader import Reader
from dsft._signals.timeline import Times, even_rate

Groups = Mapping[str, Mapping[str, Any]]
"""Each group's attributes; the root's name is empty."""

_SETTING = re.compile(
    rf"(?:{quantities.KEY}|(?P<short>sr)|(?P<vague>(?P<vague_rate>rate)|spacing|interval))"
    r"(?:[ _]+[(\[]?(?P<unit>[^\W_]+)[)\]]?)?",
    re.IGNORECASE,
)
_CENTRE = re.compile(r"cent(er|re)_?freq(uency)?", re.IGNORECASE)
_TIMES_SEEN = 4096

# What netCDF leaves where nothing was written, unless a variable names its own. Bytes have none.
DEFAULT_FILLS = {
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
    "i2": -32767,
    "i4": -2147483647,
    "i8": -9223372036854775806,
    "u2": 65535,
    "u4": 4294967295,
    "u8": 18446744073709551614,
}


def _text(value: Any) -> str:
    items = np.ravel(value).tolist()
    if len(items) != 1:
        return ""
    return items[0].decode(errors="replace") if isinstance(items[0], bytes) else str(items[0])


def _claims_in(key: str, value: Any, unit: Any, source: str, distance: int) -> Iterator[Claim]:
    if setting := _SETTING.fullmatch(key):
        text = _text(value.read() if isinstance(value, Variable) else value)
        is_rate = bool(setting["rate"] or setting["short"] or setting["vague_rate"])
        if rate := quantities.rate_from(text, is_rate, setting["unit"] or _text(unit)):
            yield Claim(
                rate, source, Weight.VAGUE_KEY if setting["vague"] else Weight.KEY, distance
            )


def _claims_of(name: str, variables: Variables, groups: Groups) -> Iterator[Claim]:
    def in_attributes(owner: str, attributes: Mapping[str, Any], distance: int) -> Iterator[Claim]:
        for key, value in attributes.items():
            unit = attributes.get(
                f"{key}_units", attributes.get("Xunits", "") if key == "Xspacing" else ""
            )
            yield from _claims_in(
                key, value, unit, f"the attribute {key!r} of {owner or '/'!r}", distance
            )

    def in_group(group: str, distance: int) -> Iterator[Claim]:
        yield from in_attributes(group, groups.get(group, {}), distance)
        for path, scalar in variables.items():
            folder, _, key = path.rpartition("/")
            if scalar.size == 1 and folder == group:
                yield from _claims_in(
                    key, scalar, scalar.attributes.get("units", ""), repr(path), distance
                )

    yield from in_attributes(name, variables[name].attributes, 0)
    above = []
    while name:
        above.append(name := name.rpartition("/")[0])
        yield from in_group(name, len(above))
    # A group of settings speaks for all, but one with signals of its own speaks for those.
    busy = {path.rpartition("/")[0] for path, variable in variables.items() if variable.size > 16}
    quiet = ({path.rpartition("/")[0] for path in variables} | set(groups)) - busy - set(above)
    stated = [claim for group in sorted(quiet) for claim in in_group(group, len(above) + 1)]
    if len({claim.rate for claim in stated}) == 1:
        yield stated[0]


def _centre_of(name: str, variables: Variables) -> float | None:
    for path, scalar in variables.items():
        folder, _, key = path.rpartition("/")
        if scalar.size == 1 and folder == name.rpartition("/")[0] and _CENTRE.fullmatch(key):
            return quantities.rate_from(_text(scalar.read()), True)
    return None


def _numbers(attributes: Mapping[str, Any], *keys: str) -> list[Any]:
    values = (np.ravel(attributes.get(key, ())) for key in keys)
    return [number for value in values if value.dtype.kind in "iuf" for number in value]


class Unpacked(Reader):
    """The values that stored ones stand for, with NaN for those that are marked as missing."""

    def __init__(self, stored: Reader, variable: Variable) -> None:
        attributes = variable.attributes
        self._stored = stored
        self._scale, *_ = *_numbers(attributes, "scale_factor"), 1
        self._offset, *_ = *_numbers(attributes, "add_offset"), 0
        self._fills = _numbers(attributes, "_FillValue", "missing_value")
        self._low, *_ = *_numbers(attributes, "valid_min", "valid_range"), -np.inf
        *_, self._high = np.inf, *_numbers(attributes, "valid_range", "valid_max")
        is_unsigned = _text(attributes.get("_Unsigned", "")).lower() == "true"
        self._wrap = (
            256.0**variable.dtype.itemsize if is_unsigned and variable.dtype.kind == "i" else 0
        )
        # Limits of another type than the stored one are in the unpacked units.
        limits = _numbers(attributes, "valid_min", "valid_range", "valid_max")
        self._limits_are_unpacked = (
            bool(limits) and limits[0].dtype.kind == "f" != variable.dtype.kind
        )
        self.changes_nothing = (
            not (self._fills or limits or self._wrap or self._offset) and self._scale == 1
        )
        self.length, self.is_real, self.costs = stored.length, stored.is_real, stored.costs

    def _unpack(self, stored: NDArray[Any]) -> NDArray[Any]:
        is_gap = np.isin(
            stored,
            np.array(self._fills).astype(stored.dtype) if stored.dtype.kind == "f" else self._fills,
        )
        values = stored.astype(stored.dtype if stored.dtype.kind in "fc" else np.float64)
        low, high = self._low, self._high
        if self._wrap:
            values %= self._wrap
            high = high % self._wrap if high < 0 else high
        unpacked = values * self._scale + self._offset
        tested = (unpacked if self._limits_are_unpacked else values).real
        return np.where(is_gap | (tested < low) | (tested > high), np.nan, unpacked)

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        return self._unpack(self._stored.take(indices))

    def block(self, start: int, stop: int) -> NDArray[Any]:
        return self._unpack(self._stored.block(start, stop))


def _unpacked(stored: Reader, variable: Variable) -> Reader:
    unpacked = Unpacked(stored, variable)
    return stored if unpacked.changes_nothing else unpacked


def _clock_of(name: str, variables: Variables) -> tuple[str, int] | None:
    """Return the variable that holds this one's times, and their axis."""
    variable, group = variables[name], name.rpartition("/")[0]
    beside = [path for path in variables if path.rpartition("/")[0] == group]
    candidates = [(path, axis) for axis, path in enumerate(variable.coordinates)]
    # CF lists further coordinates in an attribute.
    listed = [
        f"{group}/{each}".lstrip("/")
        for each in _text(variable.attributes.get("coordinates", "")).split()
    ]
    candidates += [
        (path, axis)
        for path in [*(path for path in listed if path in variables), *beside]
        for axis in variable.long_axes
        if variable.shape[axis] == variables[path].size
    ]
    for path, axis in candidates:
        clock = variables.get(path) if path != name and axis in variable.long_axes else None
        if clock and is_clock(path, clock) and clock.size >= variable.shape[axis]:
            return path, axis
    return None


def _even_step(values: Reader, head: NDArray[Any]) -> float:
    """Return the step of many times; 0 if a missing row has put the last ones off their line."""
    rows = np.linspace(0, values.length - 1, 17).astype(np.int64)
    spread = values.take(rows).real.astype(np.float64)
    step = (spread[-1] - spread[0]) / rows[-1]
    is_even = (
        np.abs(spread - spread[0] - step * rows).max() < step / 50
        and abs((head[-1] - head[0]) / step - len(head) + 1) < 0.02
    )
    return float(step) if is_even else 0


def _times_in(
    values: Reader, blank: Stamps, request: Request, claims: list[Claim]
) -> Stamps | Claim | None:
    """Return the times, or only their rate if they are many and even."""
    if values.length > SCANNED_LENGTH:
        head = values.block(0, _TIMES_SEEN).real.astype(np.float64)
        if step := _even_step(values, head):
            unit, _ = unit_of(blank._replace(values=head), request.time_unit, claims)
            rate = even_rate(Times(np.array([0, step]), unit))
            weight = Weight.TIMES if blank.unit else Weight.BARE_TIMES
            return Claim(rate, blank.source, weight) if rate else None
    return blank._replace(values=_all_of(values))


def _all_of(values: Reader) -> NDArray[np.float64]:
    check_fits(64 * values.length)
    return np.asarray(values.read_all().real, np.float64)


def _stamps_in(
    name: str, clock: Variable, request: Request, claims: list[Claim]
) -> Stamps | Claim | None:
    stamps = Stamps(np.empty(0), 1, repr(name), name, is_told=True)
    if clock.dtype.kind in "mM":
        return stamps._replace(values=seconds_of(np.ravel(clock.read())))
    values = _unpacked(clock.open(0, [0]), clock)
    head = values.block(0, min(values.length, _TIMES_SEEN)).astype(np.float64)
    units, since, _ = _text(clock.attributes.get("units", "")).strip().partition(" since ")
    if not units and np.mean(np.diff(head) * np.sign(head[-1] - head[0]) >= 0) < 0.9:
        return None  # whatever its name, it is no time
    unit = (
        quantities.seconds_per(units.strip())
        if units
        else quantities.unit_of_time_in(name.rpartition("/")[2])
    )
    if units and unit is None:
        note(f"{name!r} is in {units[:40]!r}, which is no unit of time that dsft knows")
        return None
    return _times_in(values, stamps._replace(unit=unit, is_defined=bool(since)), request, claims)


def _counter_in(values: Reader, request: Request) -> NDArray[np.float64] | None:
    is_long = values.length > SCANNED_LENGTH and request.time_unit is None
    return (
        None
        if is_long and _even_step(values, values.block(0, _TIMES_SEEN).real)
        else _all_of(values)
    )


def open_variable(request: Request, format: str, variables: Variables, groups: Groups) -> Opened:
    name, column, arrays = pick_variable(request, variables)
    variable = variables[name]
    clock = _clock_of(name, variables)
    columns = open_columns(request, column, variable, clock[1] if clock else None)
    stored, claims = columns.signal, list(_claims_of(name, variables, groups))
    found, counter = None, None
    if clock and request.sample_rate is None:
        found = _stamps_in(clock[0], variables[clock[0]], request, claims)
    elif columns.clock and request.sample_rate is None:
        first = _unpacked(columns.clock, variable)
        if columns.counts:
            counter = _counter_in(first, request)
        else:
            found = _times_in(first, Stamps(np.empty(0), None, "column 0"), request, claims)
    stamps = found if isinstance(found, Stamps) else None
    if stamps:  # a variable may end where the writing of it did
        stored.length = min(stored.length, len(stamps.values))
        stamps = stamps._replace(values=stamps.values[: stored.length])

    def channels_of(array: str) -> list[str]:
        is_matrix = array == name and len(columns.channels) > 1
        return (
            [f"{array}:{c}".lstrip(":") for c in columns.channels] if is_matrix else [array or "0"]
        )

    return Opened(
        _unpacked(stored, variable),
        format,
        f"{name}, {columns.label}".lstrip(", "),
        center_frequency=None if stored.is_real else _centre_of(name, variables),
        stored_bytes=variable.size * variable.dtype.itemsize,
        channels=[each for array in arrays for each in channels_of(array)],
        aside=aside_among(variables, arrays) + channels_of(name)[: columns.clock is not None],
        claims=[*claims, found] if isinstance(found, Claim) else claims,
        stamps=stamps,
        counter=counter,
        unit=_text(variable.attributes.get("units", "")).strip(),
    )

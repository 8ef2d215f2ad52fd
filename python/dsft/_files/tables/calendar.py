"""Dates in one column or spread over several, and the seconds that they stand for."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.units import SECONDS_PER_DAY
from dsft._files.tables.column import Column, bare
from dsft._files.tables.moments import EPOCH_DAY, TWO_FIELDS, ZONED, Floats, as_moments, day_numbers

# Each part's names, and its largest value.
_PARTS = {
    "year": ("y{2,4}|yr|years?|jahr", 2300),
    "month": ("mo|mon|mm|months?|monat", 12),
    "day": ("dd|dy|days?|tag|doy|day.?of.?year", 31),
    "hour": ("hh|hr|hours?|stunde", 24),
    "minute": ("mm|mi|mn|min|minutes?", 59),
    "second": ("ss|sec|seconds?", 60),
    "milli": ("ms|msec|milliseconds?", 999),
}
_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1, "milli": 1e-3}
_COLUMNS_SEEN = 16
_ROWS_AT_ONCE = 2**16
_MOST_BEFORE_A_DATE = 3

Roles = dict[str, int]
"""The column of each part, or of a "moment", another, a "compact" date or a clock's "digits"."""


def _split_digits(values: NDArray[Any]) -> dict[str, Any]:
    """Return the parts of numbers such as 20300131 or 203001312359."""
    names = list(_PARTS)[: len(f"{values[0]:.0f}") // 2 - 1]
    parts = {name: values // 10 ** (2 * i) % 100 for i, name in enumerate(reversed(names))}
    return parts | {"year": values // 10 ** (2 * len(names) - 2)}


def _are_dates(parts: Mapping[str, Any]) -> bool:
    is_in_range = all(np.all(values <= _PARTS[name][1]) for name, values in parts.items())
    days = day_numbers(parts["year"], parts["month"], parts.get("day", 1))
    return is_in_range and bool(np.all(parts["year"] > 1600) and np.isfinite(days).all())


def _is_compact_date(column: Column) -> bool:
    return column.holds_integers(1e5, 1e14) and _are_dates(_split_digits(column.head))


def is_part_of_a_date(column: Column) -> bool:
    name = bare(column.name)
    return not column.is_moment and any(
        name not in ("mm", "ms", "min")
        and re.fullmatch(names, name)
        and column.holds_integers(0, 366 if part == "day" else most)
        for part, (names, most) in _PARTS.items()
    )


def _unnamed_parts(numeric: Mapping[int, Column], skipped: int) -> Roles:
    """Return the year, the month and so on, where they have no names and follow so many."""
    roles: Roles = {}
    for (part, (_, most)), i in zip(_PARTS.items(), list(numeric)[skipped:-1][:6], strict=False):
        if numeric[i].name or not numeric[i].holds_integers(1800 if part == "year" else 0, most):
            break
        roles[part] = i
    heads = {part: numeric[i].head for part, i in roles.items()}
    is_date = len(heads) >= 3 and len(set(map(len, heads.values()))) == 1 and _are_dates(heads)
    return roles if is_date else {}


def _role_of(column: Column, roles: Roles, may_be_compact: bool) -> str | None:
    name = bare(column.name)
    has_date = bool(roles.keys() & {"moment", "compact", "day"})
    for part, (names, _) in _PARTS.items():
        # "mm" is a month after a year, a minute after an hour, and else a length.
        is_in_order = name != "mm" or {"month": "year", "minute": "hour"}.get(part) in roles
        if part not in roles and is_in_order and re.fullmatch(names, name):
            return part
    if has_date:
        return (
            "digits"
            if re.fullmatch(r"time|hhmm(ss)?", name) and column.holds_integers(0, 240_000)
            else None
        )
    is_likely = may_be_compact or re.search(r"dat[eu]|time|ym|yyyy", name)
    return "compact" if is_likely and "year" not in roles and _is_compact_date(column) else None


def find_calendar(columns: Mapping[int, Column]) -> Roles:
    moments = [i for i, column in columns.items() if column.is_moment]
    roles = dict(zip(("moment", "other moment"), moments, strict=False))
    # A date and a time of day add up, but two whole timestamps do not.
    if (
        len({columns[i].head[:, 0].any() for i in roles.values()}) == 1
        or sum(columns[i].head[:, 3].any() for i in roles.values()) > 1
    ):
        roles.pop("other moment", None)
    has_clock = any(columns[i].head[:, 3].any() for i in roles.values())
    numeric = dict(
        itertools.islice(((i, c) for i, c in columns.items() if not c.is_moment), _COLUMNS_SEEN)
    )
    for skipped in range(0 if moments else _MOST_BEFORE_A_DATE + 1):
        if unnamed := _unnamed_parts(numeric, skipped):
            return unnamed
    has_date = any(columns[i].head[:, 0].any() for i in roles.values())
    for place, (i, column) in enumerate(numeric.items() if len(columns) > 1 else ()):
        role = _role_of(
            column,
            roles if has_date else {r: c for r, c in roles.items() if "moment" not in r},
            place == 0,
        )
        if role and not (has_clock and role in ("hour", "minute", "second", "digits")):
            roles[role] = i
    return roles if len(roles) > 1 or roles.keys() & {"moment", "compact"} else {}


def _most_even(readings: Floats) -> int:
    """Return the reading of the dates under which the times run most evenly."""
    distinct = [i for i in range(3) if i == 0 or not np.array_equal(readings[i], readings[0])]
    steps = {i: np.diff(readings[i]) for i in distinct}
    scores = {i: (np.isnan(s).sum(), np.nan_to_num(np.std(s))) for i, s in steps.items()}
    best, *others = sorted(distinct, key=scores.__getitem__)
    if any(scores[i] < (0, 0.1 * abs(np.mean(steps[i]))) for i in others):
        first = ("day", "month", "year")[best]
        note(f"the dates could be read in two ways; taking the {first} as written first")
    return best


def _without_summer_time(times: Floats, first_day: float) -> Floats:
    """Undo jumps of an hour in the night before a Sunday in spring or autumn."""
    blocks = range(0, len(times) - 1, _ROWS_AT_ONCE)
    if all(np.ptp(np.diff(times[max(at - 1, 0) : at + _ROWS_AT_ONCE + 1])) < 3599 for at in blocks):
        return times
    steps = np.diff(times)
    usual = np.median(steps)
    rows = np.flatnonzero((np.abs(np.abs(steps - usual) - 3600) < 1) & (abs(usual) <= 3600))
    days, hours = np.divmod(np.minimum(times[rows], times[rows + 1]) / 3600 + 24 * first_day, 24)
    in_year = (days - EPOCH_DAY) % 365.2425
    is_season = ((in_year > 60) & (in_year < 105)) | ((in_year > 260) & (in_year < 315))
    rows = rows[is_season & (days % 7 == 0) & (hours < 4)]
    if len(rows) == 0:
        return times
    note(f"the clock changes for summer time, {len(rows)} in all; that is undone")
    shifts = np.zeros(len(times))
    shifts[rows + 1] = np.sign(usual - steps[rows]) * 3600
    return times + np.cumsum(shifts)


def _clock_seconds(moments: Floats, heading: str) -> Floats:
    """Return times of day that come without a date, which wrap and may be minutes and seconds."""
    seconds = moments[:, 3]
    if np.all(moments[:, 4] == TWO_FIELDS) and not re.search(r"(?i)h ?: ?m", heading):
        drop = -np.diff(seconds).min()
        if re.search(r"(?i)m(in)? ?: ?s", heading) or drop > 25 * 3600:
            seconds = seconds / 60
        elif not drop > 12 * 3600:
            note(
                "times such as 12:30 are taken as hours and minutes; "
                "if they are minutes and seconds, put (mm:ss) in the heading"
            )
    wraps_hourly = (
        np.any((np.diff(seconds) < -3000) & (seconds[:-1] < 3600)) and seconds.max() < 3600
    )
    period = 3600 if wraps_hourly else SECONDS_PER_DAY
    return np.unwrap(seconds, period=period) if np.isfinite(seconds).all() else seconds


def _days_of(parts: Mapping[str, Any], count: int) -> Any:
    year = parts.get("year", np.full(count, 2001))
    if "month" in parts:
        return day_numbers(year, parts["month"], parts.get("day", 1))
    return (
        day_numbers(year, 1, 1) + parts.get("day", 1) - 1 if parts.keys() & {"year", "day"} else 0
    )


def _within_a_day(seconds: Floats) -> Floats:
    """Beside the date of the start, or none, times of day wrap."""
    is_wrapped = np.ptp(seconds) > SECONDS_PER_DAY / 2
    return np.unwrap(seconds, period=SECONDS_PER_DAY) if is_wrapped else seconds


def _seconds_of_dates(dates: NDArray[Any], is_zoned: bool) -> Floats:
    """NumPy's dates have one reading."""
    dates = dates.astype(np.promote_types(dates.dtype, "M8[s]"), copy=False)
    day = dates[0].astype("M8[D]")
    midnight = day.astype(dates.dtype).astype(np.int64)
    seconds: Floats = np.subtract(dates.view(np.int64), midnight, out=np.empty(len(dates)))
    seconds /= np.datetime64(1, "s").astype(dates.dtype).astype(np.int64)
    if seconds.min() >= 0 and seconds.max() < SECONDS_PER_DAY:
        return _within_a_day(seconds)
    return seconds if is_zoned else _without_summer_time(seconds, day.astype(int) + EPOCH_DAY)


def seconds_of_calendar(parts: dict[str, NDArray[Any]], heading: str, is_zoned: bool) -> Floats:
    first = next(iter(parts.values()))
    count = len(first)
    if len(parts) == 1 and first.dtype.kind == "M" and not np.isnat(first).any():
        return _seconds_of_dates(first, is_zoned)
    moments = as_moments(parts.get("moment", np.zeros((count, 5))))
    if "other moment" in parts:
        moments = moments + as_moments(parts["other moment"])
    if "compact" in parts and np.isfinite(parts["compact"][0]):
        parts = _split_digits(parts["compact"]) | parts
    if (digits := parts.get("digits")) is not None:
        largest = np.nanmax(digits)
        digits = digits * (1 if largest > 2400 else 100 if largest > 24 else 10_000)
        parts |= {"hour": digits // 10_000, "minute": digits // 100 % 100, "second": digits % 100}
    days = moments[:, :3].T
    days = days if days.any() else days + _days_of(parts, count)
    seconds = moments[:, 3] if days.any() else _clock_seconds(moments, heading)
    seconds = seconds + sum(
        parts[name] * size for name, size in _SECONDS_IN.items() if name in parts
    )
    if np.all(days == days[:, :1]):
        return _within_a_day(seconds) if days.any() or "hour" in parts else seconds
    readings = (days - np.nan_to_num(days[:, :1])) * SECONDS_PER_DAY + seconds
    best = _most_even(readings)
    is_local = (
        not (is_zoned or np.any(moments[:, 4] == ZONED)) and np.isfinite(readings[best]).all()
    )
    return (
        _without_summer_time(readings[best], days[best, 0])
        if is_local
        else np.asarray(readings[best])
    )

"""The columns that tell the time, told by their values, and the times that they give."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.quantities import unit_of_time_in
from dsft._base.units import SECONDS_PER_DAY
from dsft._files.tables.calendar import Roles, find_calendar, seconds_of_calendar
from dsft._files.tables.column import Column, bare, is_ramp, share_moving
from dsft._signals.gaps import Place
from dsft._signals.timeline import Times

TIME_NAME = re.compile(
    r"(t|ts|x_value|[a-z]{0,12}[ _.]?time([ _]?stamps?)?s?|zeit|temps|tiempo|tempo|tijd|elapsed"
    r"|epoch|unix|(milli|micro|nano)?sec(ond)?s?|millis|micros|ms|us|[bhm]?jd|date|datum"
    r"|year|month|day|hour|minute)([ _/].*)?"
)
_COUNTER_NAME = re.compile(
    r"(n|no|nr|id|idx|index|row|count|counter|sample|samples|sequence|seq|unnamed)(?![a-z])|#"
)
_OTHER_UNIT = re.compile(
    r"(?i)[(\[] ?(?!utc|gmt|local|unix|epoch)[^\s)\]]|_(k?wh|m|mm|v|hz|deg\w)$"
)
_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_LOGGING_SECONDS = [count * unit for unit in (1, 60) for count in (1, 2, 5, 10, 15, 20, 30, 60)]

# Beyond these, only a column's name makes it a candidate.
_COLUMNS_SEEN = 16


class Clock(NamedTuple):
    roles: Roles
    """The columns in use: a "number", a "counter", or the parts of a date."""
    aside: set[int]
    """All that hold times, counts or another axis, and so are no signals."""


def _epoch_unit(values: NDArray[Any]) -> str | None:
    first = abs(values[0]) if len(values) else 0
    return next((name for name, size in _EPOCH_UNITS.items() if 3e8 < first * size < 4.2e9), None)


def _is_serial_date_by_heading(heading: str, values: NDArray[Any]) -> bool:
    return bool(re.search(r"(?i)dat[eu]", heading) and 10_000 < values[0] < 100_000)


def _is_serial_date_by_steps(values: NDArray[Any]) -> bool:
    """Whether they are days from 1982 to 2064 in steps that a logger would be set to."""
    if len(values) < 2 or not 30_000 < values[0] < 60_000:
        return False
    with np.errstate(all="ignore"):
        step = abs(np.median(np.diff(values[:1000]))) * SECONDS_PER_DAY
    return bool(np.isclose(step, _LOGGING_SECONDS, rtol=0.002).any())


def unit_without_a_name(label: str, values: NDArray[Any]) -> float:
    if epoch := _epoch_unit(values):
        note(f"{label} is taken as {epoch} since 1970")
        return _EPOCH_UNITS[epoch]
    if _is_serial_date_by_steps(values):
        note(f"{label} is taken as a spreadsheet's dates, in days; if it is not, give the rate")
        return SECONDS_PER_DAY
    note(
        f"{label} gives no unit, and is taken as time in seconds; else give time_unit (--time-unit)"
    )
    return 1.0


def _is_named_time(column: Column) -> bool:
    return any(TIME_NAME.fullmatch(bare(heading)) for heading in column.headings)


def _kind_of(column: Column, may_count: bool, may_be_axis: bool) -> str:
    """Return "time", "counter", "axis" for one of something else, or "signal"."""
    heading, head = " ".join(column.headings).strip(), column.head
    unit = unit_of_time_in(heading)
    has_other_unit = unit is None and bool(_OTHER_UNIT.search(heading))
    moving, is_even = share_moving(head), is_ramp(head)
    is_letter = len(bare(column.name).partition("_")[0]) == 1  # T may be a temperature
    runs = moving > 0.4 and not has_other_unit if is_letter else moving > 0 or column.is_constant
    if runs and _is_named_time(column):
        return "counter" if has_other_unit else "time"
    counts = is_even and np.mean(np.diff(head) == 1) > 0.5 and not (unit or _epoch_unit(head))
    if counts and (may_count or _COUNTER_NAME.match(column.name.lower())):
        return "counter"
    rises = (
        moving >= 0.95
        and len(head) >= 8
        and (bool(unit or _epoch_unit(head)) or head[-1] > head[0])
    )
    if may_be_axis and (is_even or rises):
        return "axis" if has_other_unit else "time"
    return "signal"


def find_clock(columns: Mapping[int, Column], most_aside: int) -> Clock:
    """Only columns whose names say so are set aside beyond the number ``most_aside``."""
    calendar = find_calendar(columns)
    aside = {*calendar.values(), *(i for i, column in columns.items() if column.is_moment)}
    kinds: dict[str, list[int]] = {"time": [], "counter": [], "axis": [], "signal": []}
    for place, i in enumerate([i for i in columns if i not in aside]):
        if place < _COLUMNS_SEEN or _is_named_time(columns[i]):
            is_spare = place - len(kinds["signal"]) < most_aside
            is_first = is_spare and not calendar and place == len(kinds["counter"])
            kinds[_kind_of(columns[i], is_spare, is_first)].append(i)
    aside |= {*kinds["time"], *kinds["counter"], *kinds["axis"]}

    def flaws(i: int) -> tuple[bool, bool]:
        return share_moving(columns[i].head) < 0.95, not unit_of_time_in(
            " ".join(columns[i].headings)
        )

    best = min(kinds["time"], key=flaws, default=None)
    if calendar.keys() == {"moment"} and best is not None and not flaws(best)[0]:
        # Dates beat all else, unless they are coarser than the rows and a column of times is not.
        seconds = columns[calendar["moment"]].head[:, [0, 3]] @ [SECONDS_PER_DAY, 1]
        calendar = calendar if share_moving(seconds) > 0.5 else {}
    if calendar or (best is None and not kinds["counter"]):
        return Clock(calendar, aside)
    return Clock({"counter": kinds["counter"][0]} if best is None else {"number": best}, aside)


def times_of(
    clock: Clock,
    columns: Mapping[int, Column],
    values: Mapping[int, NDArray[Any]],
    place: Place,
    given_unit: float | None,
) -> Times | None:
    parts = {role: values[i].real for role, i in clock.roles.items()}
    first = next(iter(clock.roles.values()))
    heading = " ".join(columns[first].headings)
    if len(values[first]) < 2:
        return None
    if "counter" in parts:
        return Times(parts["counter"].astype(np.float64), given_unit, place)
    if "number" not in parts:
        with np.errstate(all="ignore"):
            return Times(seconds_of_calendar(parts, heading), 1, place)
    numbers = parts["number"]
    unit = (
        unit_of_time_in(heading)
        or given_unit
        or (
            SECONDS_PER_DAY
            if _is_serial_date_by_heading(heading, numbers)
            else unit_without_a_name(f"column {first}", numbers)
        )
    )
    # Nanoseconds since 1970 have more digits than a double.
    return Times(
        (numbers - numbers[0] if numbers.dtype.kind == "i" else numbers).astype(np.float64),
        unit,
        place,
    )

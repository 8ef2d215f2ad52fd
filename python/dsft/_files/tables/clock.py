"""The columns that tell the time, told by their values, and the times that they give."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.quantities import TIME_NAME, unit_of_time_in
from dsft._base.units import SECONDS_PER_DAY
from dsft._files.evidence.rate import is_epoch
from dsft._files.opened import Stamps
from dsft._files.tables.calendar import Roles, find_calendar, is_part_of_a_date, seconds_of_calendar
from dsft._files.tables.column import Column, bare, is_ramp, share_moving
from dsft._files.tables.moments import ZONED

_COUNTER_NAME = re.compile(
    r"(n|no|nr|id|idx|index|row|count|counter|sample|samples|sequence|seq|unnamed)(?![a-z])|#"
)
_OTHER_UNIT = re.compile(
    r"(?i)[(\[] ?(?!utc|gmt|local|unix|epoch)[^\s)\]]|_(k?wh|m|mm|v|hz|deg\w)$"
)

# Beyond these, only a column's name makes it a candidate.
_COLUMNS_SEEN = 16


class Clock(NamedTuple):
    roles: Roles
    """The columns in use: a "number" or the parts of a date, and a "counter"."""
    aside: set[int]
    """All that hold times, counts or another axis, and so are no signals."""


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
    counts = is_even and np.mean(np.diff(head) == 1) > 0.5 and not (unit or is_epoch(head))
    if counts and (may_count or _COUNTER_NAME.match(column.name.lower())):
        return "counter"
    rises = (
        moving >= 0.95 and len(head) >= 8 and (bool(unit or is_epoch(head)) or head[-1] > head[0])
    )
    if may_be_axis and (is_even or rises):
        return "axis" if has_other_unit else "time"
    return "signal"


def find_clock(columns: Mapping[int, Column], most_aside: int) -> Clock:
    """Only columns whose names say so are set aside beyond the number ``most_aside``."""
    calendar = find_calendar(columns)
    aside = {*calendar.values(), *(i for i, column in columns.items() if column.is_moment)}
    if calendar:
        aside |= {i for i, column in columns.items() if is_part_of_a_date(column)}
    kinds: dict[str, list[int]] = {"time": [], "counter": [], "axis": [], "signal": []}
    for place, i in enumerate([i for i in columns if i not in aside]):
        if place < _COLUMNS_SEEN or _is_named_time(columns[i]):
            is_spare = place - len(kinds["signal"]) < most_aside
            may_be_axis = not calendar or (i < min(calendar.values()) and is_ramp(columns[i].head))
            is_first = is_spare and may_be_axis and place == len(kinds["counter"])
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
    roles = calendar or ({} if best is None else {"number": best})
    return Clock(roles | ({"counter": kinds["counter"][0]} if kinds["counter"] else {}), aside)


def first_times(clock: Clock, columns: Mapping[int, Column]) -> NDArray[Any] | None:
    """Return a row for each of the first times, which is the same where the time is."""
    heads = [columns[i].head for role, i in clock.roles.items() if role != "counter"]
    return np.column_stack(heads) if len(set(map(len, heads))) == 1 else None


def has_uneven_times(clock: Clock, columns: Mapping[int, Column]) -> bool:
    """Return whether the first times are visits, and no logger's."""
    if "number" in clock.roles:
        times = columns[clock.roles["number"]].head.real
    elif "moment" in clock.roles:
        times = columns[clock.roles["moment"]].head[:, [0, 3]] @ [SECONDS_PER_DAY, 1]
    else:
        return False
    times = np.unique(times)
    return len(times) > 3 and not is_ramp(times)


def stamps_of(
    clock: Clock, columns: Mapping[int, Column], values: Mapping[int, NDArray[Any]]
) -> Stamps | None:
    parts = {role: values[i].real for role, i in clock.roles.items() if role != "counter"}
    first = next(iter(clock.roles.values()))
    heading, source = " ".join(columns[first].headings), f"column {first}"
    if not parts or len(values[first]) < 2:
        return None
    if "number" not in parts:
        heads = (columns[i].head for i in clock.roles.values() if columns[i].is_moment)
        is_zoned = any(np.any(head[:, 4] == ZONED) for head in heads)
        with np.errstate(all="ignore"):
            return Stamps(seconds_of_calendar(parts, heading, is_zoned), 1, source)
    numbers = parts["number"]
    # Nanoseconds since 1970 have more digits than a double.
    origin = numbers[0] if numbers.dtype.kind == "i" else 0
    return Stamps(
        np.asarray(numbers - origin if origin else numbers, np.float64),
        unit_of_time_in(heading),
        source,
        heading,
        float(origin),
    )

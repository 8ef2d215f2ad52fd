"""Which column of a table is the signal."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._files.evidence.signal import Candidate, Role, by_merit, is_iq
from dsft._files.opened import Opened, Request, listing, loaded
from dsft._files.tables import worth
from dsft._files.tables.clock import find_clock, first_times, has_uneven_times, stamps_of
from dsft._files.tables.column import Column, bare, share_moving
from dsft._files.tables.sensors import Label, find_sensors, rows_of
from dsft._signals.gaps import Place, place_among

_IQ_NAMES = (("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"))

# A column may be constant at first, so up to this many such are read with the first that is not.
_MOST_CONSTANT = 16

Read = Callable[[list[int], bool], tuple[dict[int, NDArray[Any]], Place]]
"""Reads these columns whole. It is told whether they include a clock, which shows any lost row."""


def _find(channel: int | str, columns: Mapping[int, Column]) -> int:
    numeric = {i: column for i, column in columns.items() if not column.is_moment}
    if isinstance(channel, str):
        for form in (str, str.casefold, bare):
            found = [
                i for i, c in numeric.items() if form(channel.strip()) in map(form, c.headings)
            ]
            if len(found) > 1:
                raise ValueError(
                    f"columns {found[0]} and {found[1]} are both {channel!r}; "
                    "give channel (--channel) as a number"
                )
            if found:
                return found[0]
    if (isinstance(channel, int) or channel.isdecimal()) and int(channel) in numeric:
        return int(channel)
    choices = listing([column.name or str(i) for i, column in numeric.items()])
    raise ValueError(
        f"it has no column of numbers {channel!r}; choose from {choices}, or count from 0"
    )


def _is_meter(column: Column) -> bool:
    head = column.head
    return len(head) >= 100 and share_moving(head) > 0.2 and bool(np.all(head[1:] >= head[:-1]))


def _signals_among(
    request: Request, columns: Mapping[int, Column], roles: Mapping[int, Role]
) -> list[int]:
    """Return the columns that may be the signal, the likeliest first. Some roles are known."""
    numeric = [i for i, column in columns.items() if not column.is_moment]
    unknown = [i for i in numeric if i not in roles]
    meters = [i for i in unknown[:_MOST_CONSTANT] if len(unknown) > 1 and _is_meter(columns[i])]
    candidates = [
        Candidate(
            columns[i].name or str(i), roles.get(i, Role.METER if i in meters else Role.SIGNAL)
        )
        for i in numeric
    ]
    order = by_merit(request, candidates)
    return [numeric[n] for n in order if candidates[n].role not in (Role.CLOCK, Role.LABEL)]


def _pick(
    request: Request, columns: Mapping[int, Column], signals: list[int]
) -> tuple[list[int], bool]:
    """Return I and Q, or the columns of which the first that varies is the signal; and which."""
    if request.channel is None and not signals:
        raise ValueError(
            "it holds only times or row numbers; to transform those, give channel (--channel)"
        )
    first = signals[0] if request.channel is None else _find(request.channel, columns)
    second = columns.get(first + 1)
    names = columns[first].name.lower(), second.name.lower() if second else ""
    are_named = request.channel is None and names in _IQ_NAMES
    if is_iq(request, f"two columns are named {listing(names)}" if are_named else None, "they"):
        if second is None or second.is_moment:
            raise ValueError(
                f"iq needs a column of numbers right after column {first}, and there is none"
            )
        return [first, first + 1], True
    if request.channel is not None:
        return [first], False
    varying = next(
        (n for n, i in enumerate(signals[:_MOST_CONSTANT]) if not columns[i].is_constant),
        _MOST_CONSTANT,
    )
    return signals[: varying + 1], False


def _varies(values: NDArray[Any]) -> bool:
    known = values[np.isfinite(values)]
    return bool(np.any(known != known[:1]))


def open_table(
    request: Request,
    format: str,
    columns: Mapping[int, Column],
    read: Read,
    labels: Mapping[int, Label] | None = None,
    usual: int | None = None,
) -> Opened:
    """``labels`` are the columns of text, and ``usual`` is the signal by the format's custom."""
    numeric = [i for i, column in columns.items() if not column.is_moment]
    labels = labels or {}
    grouping = worth.groups_column(request, columns, labels)
    # With no headings, a column of text may name the instruments.
    nameless = next(
        (each for each in labels.items() if not any(c.name for c in columns.values())), None
    )
    sorter = grouping or nameless
    ordered = worth.within_a_group(columns, sorter[1]) if sorter else columns
    ordered = {i: each for i, each in ordered.items() if not grouping or i != grouping[0]}
    clock = find_clock(ordered, len(numeric) - 1 - bool(request.iq))
    is_uneven = has_uneven_times(clock, ordered)
    grouping = grouping or (nameless if is_uneven and request.groups is None else None)
    others = {i: column for i, column in columns.items() if i not in clock.aside}
    sensors, sensor = find_sensors(others, labels, first_times(clock, columns)), None
    if sensors and grouping:
        # Rows that take turns are one signal only if they are named as groups, at uneven times.
        is_one = request.groups is not None or (is_uneven and grouping is not nameless)
        is_one &= ":" not in str(request.channel)
        sensors, grouping = (None, grouping) if is_one else (sensors, None)
    if sensors and isinstance(request.channel, str) and ":" in request.channel:
        column, _, sensor = request.channel.partition(":")
        request = dataclasses.replace(request, channel=column or None)
    roles = {} if usual is None else {usual: Role.USUAL}
    roles |= dict.fromkeys(clock.aside, Role.CLOCK) | ({sensors[0]: Role.LABEL} if sensors else {})
    roles |= {grouping[0]: Role.LABEL} if grouping else {}
    errors_of = worth.error_columns(
        request, {i: each for i, each in others.items() if roles.get(i) != Role.LABEL}, is_uneven
    )
    roles |= dict.fromkeys(errors_of.values(), Role.ERROR)
    signals = _signals_among(request, columns, roles)
    picked, is_pair = _pick(request, columns, signals)
    sensors = None if sensors and sensors[0] in picked else sensors
    has_clock = (
        bool(clock.roles)
        and request.sample_rate is None
        and not set(picked) & set(clock.roles.values())
    )
    if is_uneven and not errors_of and (unnamed := worth.unnamed_errors(others, picked[0])):
        errors_of = {picked[0]: unnamed}
    errors_of = {} if request.errors is False or is_pair else errors_of
    grouping = None if grouping and grouping[0] in picked else grouping
    wanted = [
        *picked,
        *(errors_of[i] for i in picked if i in errors_of),
        *(grouping[:1] if grouping else ()),
        *(clock.roles.values() if has_clock else ()),
        *(sensors[:1] if sensors else ()),
    ]
    values, place = read(list(dict.fromkeys(wanted)), has_clock or bool(sensors))
    if sensors:
        rows, sensor = rows_of(values[sensors[0]], sensors[1], sensor)
        values, place = {i: each[rows] for i, each in values.items()}, place_among(rows, place)
    if not is_pair and len(picked) > 1:
        picked = [i for i in picked if _varies(values[i])] or picked
    picked = picked[: 1 + is_pair]

    label = " and ".join(
        repr(columns[i].name) if columns[i].name else f"column {i}" for i in picked
    )
    label += " as I and Q" * is_pair + f" of {sensor!r}" * bool(sensors)
    names = {i: columns[i].name or str(i) for i in sorted(signals)}
    aside = {i: names[i] for i in errors_of.values() if i in names and i not in picked}
    if request.channel is None and len(names) - len(aside) > len(picked):
        choices = [name for i, name in names.items() if i not in aside]
        note(f"using {label}; choose from {listing(choices)} with channel (--channel)")
    counts = has_clock and "counter" in clock.roles and not sensors
    errors = groups = None
    if (own := errors_of.get(picked[0])) is not None:
        errors = worth.checked_errors(
            request, own, columns[own].name, values[own], values[picked[0]], place
        )
    if grouping:
        groups = worth.checked_groups(request, grouping[0], grouping[1].name, values[grouping[0]])
    return Opened(
        loaded(picked, values.__getitem__),
        format,
        label,
        channels=list(names.values()),
        stamps=stamps_of(clock, columns, values) if has_clock else None,
        counter=values[clock.roles["counter"]].real.astype(np.float64) if counts else None,
        place=place,
        errors=errors,
        groups=groups,
        aside=list(aside.values()),
    )

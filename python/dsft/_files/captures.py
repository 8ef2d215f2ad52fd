"""SigMF's captures: where each lies in the data and in time, and what it was tuned to."""

import math
import re
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from dsft._files.breaks import lost_by_the_clock

Fields = dict[str, Any]

# Captures that are spread over more samples than this are too far apart to be fitted as one.
_LONGEST_SPAN = 2**24


class Capture(NamedTuple):
    offset: int
    """In bytes."""
    length: int
    place: float
    """Of its first sample in the unbroken stream."""
    centre: float | None


def count_in(fields: Fields, key: str, default: int = 0) -> int:
    value = fields.get(key, default)
    if type(value) not in (int, float) or not default <= value < 2**63 or value % 1:
        raise ValueError(f"{key} must be a whole number from {default} on, not {value!r}")
    return int(value)


def number_in(fields: Fields, key: str) -> float | None:
    value = fields.get(key)
    if value is not None and (
        type(value) not in (int, float) or not abs(value) < 1e300 or math.isnan(value)
    ):
        raise ValueError(f"{key} must be a number, not {value!r}")
    return None if value is None else float(value)


def _moment(text: Any) -> tuple[int, str]:
    """Return whole seconds, and the digits after them: more than `datetime` would keep."""
    fraction = re.search(r"(?<=\d\d)[.,](\d+)", text) if isinstance(text, str) else None
    try:
        moment = datetime.fromisoformat(text.replace(fraction[0], "") if fraction else text)
        seconds = round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
    except (TypeError, ValueError):
        raise ValueError(
            f"core:datetime must be a time such as '2024-01-31T12:00:00.5Z', not {text!r}"
        ) from None
    return seconds, fraction[1][:15] if fraction else ""


def _lost_by_index(listed: list[Fields], starts: list[int]) -> list[float]:
    """With no index of its own, the first has its start for one, and any other follows on."""
    leads: list[int] = []
    for fields, start in zip(listed, starts, strict=True):
        is_indexed = "core:global_index" in fields
        lead = count_in(fields, "core:global_index") - start if is_indexed else (leads or [0])[-1]
        if leads and lead < leads[-1]:
            raise ValueError(
                f"core:global_index goes back at sample {start}; split the recording there"
            )
        leads.append(lead)
    return [float(lead - leads[0]) for lead in leads]


def _lost_by_time(listed: list[Fields], starts: list[int], rate: float | None) -> list[float]:
    timed = [i for i, fields in enumerate(listed) if "core:datetime" in fields]
    # Some writers give every capture the time of the first.
    if not rate or len({str(listed[i]["core:datetime"]) for i in timed}) < 2:
        return [0.0] * len(listed)
    moments = [_moment(listed[i]["core:datetime"]) for i in timed]
    seconds = np.array([whole - moments[0][0] + float(f"0.{rest}0") for whole, rest in moments])
    tick = 10.0 ** -max(len(rest) for _, rest in moments)
    lost = lost_by_the_clock(np.array(starts, float)[timed], seconds, rate, tick)
    latest = np.searchsorted(timed, range(len(listed)), side="right") - 1
    return list(lost[np.maximum(latest, 0)])


def captures_of(
    meta: Fields, size: int, frame: int, rate: float | None
) -> tuple[list[Capture], str]:
    """Return those that hold samples, and the key that tells their places."""
    listed = meta.get("captures", [])
    if not isinstance(listed, list) or not all(isinstance(fields, dict) for fields in listed):
        raise ValueError("its 'captures' is not a list of objects")
    listed = sorted(listed, key=lambda fields: count_in(fields, "core:sample_start")) or [{}]
    starts = [count_in(fields, "core:sample_start") for fields in listed]
    is_counted = any("core:global_index" in fields for fields in listed[1:])
    lost = _lost_by_index(listed, starts) if is_counted else _lost_by_time(listed, starts, rate)
    origin = count_in(meta["global"], "core:offset")
    starts = [start - origin * (starts[0] >= origin) for start in starts]
    end = size - count_in(meta["global"], "core:trailing_bytes")

    captures, headers, centre = [], 0, None
    if starts[0]:  # samples that no capture describes
        captures.append(Capture(0, min(starts[0], end // frame), 0, None))
    for fields, start, stop, before in zip(listed, starts, [*starts[1:], 2**63], lost, strict=True):
        headers += (header := count_in(fields, "core:header_bytes"))
        offset = headers + start * frame
        if end < (offset if header else 0):
            raise ValueError(
                f"its captures, header_bytes and trailing_bytes do not fit its {size} bytes of data"
            )
        centre = number_in(fields, "core:frequency") if "core:frequency" in fields else centre
        length = min(stop - start, (end - offset) // frame)
        captures.append(Capture(offset, length, start + before, centre))
    first = next((each.centre for each in captures if each.centre is not None), None)
    captures = [c._replace(centre=first) if c.centre is None else c for c in captures]
    return [
        c for c in captures if c.length > 0
    ], "core:global_index" if is_counted else "core:datetime"


def _joined(captures: list[Capture], frame: int) -> list[Capture]:
    """Make one of those that follow each other both in the data and in time."""
    joined = captures[:1]
    for capture in captures[1:]:
        last = joined[-1]
        if (capture.offset, capture.place) == (
            last.offset + last.length * frame,
            last.place + last.length,
        ):
            joined[-1] = last._replace(length=last.length + capture.length)
        else:
            joined.append(capture)
    return joined


def signals_among(captures: list[Capture], frame: int) -> list[list[Capture]]:
    """Return the captures of each signal: those at one centre, unless they lie too far apart."""
    by_centre: dict[float | None, list[Capture]] = {}
    for capture in captures:
        by_centre.setdefault(capture.centre, []).append(capture)
    signals: list[list[Capture]] = []
    for own in by_centre.values():
        first, *others = _joined(own, frame)
        signals.append([first])
        is_long = own[-1].place + own[-1].length - first.place > _LONGEST_SPAN
        for capture in others:
            last = signals[-1][-1]
            if is_long and capture.place > last.place + last.length:
                signals.append([])
            signals[-1].append(capture)
    return signals

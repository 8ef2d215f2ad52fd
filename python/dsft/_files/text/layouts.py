"""Text whose header says that a row is not one sample: it holds several, or half of one."""

import dataclasses
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._files.evidence.signal import is_iq, pick_channels
from dsft._files.opened import Loaded, Opened, Request, numbers
from dsft._signals.reader import join_parts

_COUNT = re.compile(
    r"(?i)(?<![\d.,])(\d{1,12})\s(?:samples|points)\b(?!/| per)"
    r"|\b(?:npts|samples|points)\W{1,4}(\d{1,12})\b"
)
_DECIBELS = re.compile(r"(?i)\bvalues\b.{0,12}\bdB\b")
_IN_TURN = re.compile(r"(?i)\balternat|\binterleav")
_CHANNELS = re.compile(r"(?i)\b(\d{1,2})\schannels")
_IQ = re.compile(r"(?im)^IQ_\w+\t|\btype\W+I/?Q\b")
_CENTRE = re.compile(
    r"(?i)cent(?:er|re)_? ?freq\w*\W+?(\d+\.?\d*(?:e[+-]?\d\d?)?)\s*$", re.MULTILINE
)


def stated_counts(header: str) -> set[int]:
    return {int(before or after) for before, after in _COUNT.findall(header)}


def unwrapped(
    header: str, rows: int, columns: int, read: Callable[[], list[NDArray[Any]]]
) -> Loaded | None:
    """Return the cells row by row, if the header counts those and not the rows."""
    counts = stated_counts(header)
    if columns < 2 or not any(count > rows for count in counts):
        return None
    cells = np.stack(read(), axis=1)
    if len(cells) in counts or not any(
        cells.size - columns < count <= cells.size for count in counts
    ):
        return None
    count = max(count for count in counts if count <= cells.size)
    note(f"the header counts {count} samples, so they run along the rows")
    return Loaded(cells.ravel()[:count])


def channels_in_turn(header: str, columns: int) -> int:
    """Return how many channels take turns down the one column of values."""
    if _DECIBELS.search(header):
        raise ValueError(
            "its values are in decibels, which have lost their signs; export them on a linear scale"
        )
    if columns == 1 and _IN_TURN.search(header):
        stated = _CHANNELS.search(header)
        return max(1, int(stated[1])) if stated else 2
    return 1


def _every(opened: Opened, count: int, samples: NDArray[Any], **changes: Any) -> Opened:
    """Return it with one sample for each so many rows."""
    stamps = opened.stamps and opened.stamps._replace(
        values=opened.stamps.values[::count][: len(samples)]
    )
    place = opened.place
    return dataclasses.replace(
        opened,
        samples=Loaded(samples),
        stamps=stamps,
        counter=None,
        place=lambda row: place(row * count),
        **changes,
    )


def _frames(opened: Opened, count: int) -> NDArray[Any]:
    values = opened.samples.read_all()
    return values[: len(values) // count * count].reshape(-1, count)


def one_channel(opened: Opened, request: Request, count: int) -> Opened:
    picked, label = pick_channels(request.channel, bool(request.iq), count)
    return _every(
        opened,
        count,
        join_parts(_frames(opened, count)[:, picked]),
        channel=label,
        channels=numbers(count),
    )


def with_pairs(opened: Opened, request: Request, header: str) -> Opened:
    """Join I and Q where they take turns down the only column. The header's step is the rows'."""
    is_said = opened.samples.is_real and len(opened.channels) == 1 and _IQ.search(header)
    if not (is_said and is_iq(request, "the header says that it is complex", "its rows in turn")):
        return opened
    centre = _CENTRE.search(header)
    claims = [
        c._replace(rate=c.rate / 2) if re.search(r"(?i)interval|increment", c.source) else c
        for c in opened.claims
    ]
    return _every(
        opened,
        2,
        join_parts(_frames(opened, 2)),
        claims=claims,
        channel=f"{opened.channel} as I and Q in turn",
        center_frequency=centre and float(centre[1]),
    )

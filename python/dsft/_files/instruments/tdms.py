"""LabVIEW's TDMS, through npTDMS."""

import functools
import re
import struct
import weakref
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._base.quantities import seconds_per, unit_of_time_in
from dsft._files.containers.stored import Handle, Reopened
from dsft._files.evidence.signal import Role, pick_named
from dsft._files.opened import Claim, Opened, Request, Stamps, Weight, loaded, reading_with
from dsft._files.tables.column import share_moving
from dsft._signals.gaps import SCANNED_LENGTH
from dsft._signals.labelled import seconds_of
from dsft._signals.reader import Reader
from dsft._signals.stores.chunked import Sliced

_SAMPLES_AT_ONCE = 2**14
_VALUES_SEEN = 200

_LEAD_IN = 28
_BIG_ENDIAN = 1 << 6
_DOUBLE = 10
_NEXT_OBJECT = re.compile(rb"\0[^/]?/'", re.DOTALL)  # the end of a path's length, and its start


class _Segments(NamedTuple):
    steps: set[float]
    """Each wf_increment that a channel has had. The library keeps only the last."""
    largest_share: float
    """Of the file, in one segment."""


def _scan(path: Path, channel: str) -> _Segments:
    steps, largest, size, at = set(), 0, path.stat().st_size, 0
    with path.open("rb", buffering=0) as file:
        while at < size and file.seek(at) == at and len(head := file.read(_LEAD_IN)) == _LEAD_IN:
            order = ">" if head[4] & _BIG_ENDIAN else "<"
            length, described = struct.unpack_from(f"{order}2Q", head, 12)
            own = file.read(min(described, size - at)).partition(channel.encode())[2]
            value = _NEXT_OBJECT.split(own, 1)[0].partition(b"wf_increment")[2][:12]
            if len(value) == 12 and (typed := struct.unpack(f"{order}Id", value))[0] == _DOUBLE:
                steps.add(float(f"{typed[1]:.6g}"))
            largest, at = max(largest, min(length, size - at)), at + _LEAD_IN + length
    return _Segments(steps, largest / size)


class _Part:
    """A channel that keeps its file open, and to which the file does not refer."""

    def __init__(self, channel: Any) -> None:
        self._channel = channel

    def __getitem__(self, key: Any) -> Any:
        return self._channel[key]


def _channel(path: str, group: str, name: str) -> Handle:
    file = require("nptdms", "tdms", "reading TDMS").TdmsFile.open(path)
    part = _Part(file[group][name])
    weakref.finalize(part, file.close)
    return Handle(part.__getitem__)


def _is_clock(channel: Any) -> bool:
    is_named = channel.dtype.kind in "iuf" and re.match(
        r"(?i)time(stamp)?s?(?![a-z])", channel.name
    )
    return bool(
        channel.dtype.kind == "M" or (is_named and share_moving(channel[:_VALUES_SEEN]) > 0)
    )


def _stamps_of(channel: Any) -> Stamps:
    if channel.dtype.kind == "M":
        return Stamps(seconds_of(channel[:]), 1, repr(channel.name))
    unit = seconds_per(str(channel.properties.get("unit_string", ""))) or unit_of_time_in(
        channel.name
    )
    return Stamps(np.asarray(channel[:], np.float64), unit, repr(channel.name))


def open_tdms(request: Request) -> Opened:
    nptdms = require("nptdms", "tdms", "reading TDMS")
    with reading_with("npTDMS"):
        file = nptdms.TdmsFile.open(request.path)
    with file:
        with reading_with("npTDMS"):
            every = [c for group in file.groups() for c in group.channels() if len(c)]
            clocks = [c for c in every if _is_clock(c)]
            channels = [c for c in every if c.dtype.kind in "biufc"]
            if file.file_status.incomplete_final_segment:
                note("the file ends in the middle of a segment; reading the samples that are there")
        names = [f"{c.group_name}/{c.name}" for c in channels]
        picked, label = pick_named(
            request, names, [Role.CLOCK if c in clocks else Role.SIGNAL for c in channels]
        )
        first = channels[picked[0]]
        segments = _scan(request.path, first.path)
        if len(segments.steps) > 1 and request.sample_rate is None:
            raise ValueError(
                f"its sample rate changes, with steps from {min(segments.steps):g} to "
                f"{max(segments.steps):g}; split it there, or give sample_rate (--sample-rate) and "
                "slice out one stretch"
            )
        with reading_with("npTDMS"):
            samples: Reader
            if len(picked) == 1 and len(first) > SCANNED_LENGTH:
                place = str(request.path.resolve()), first.group_name, first.name
                # The library reads a segment's whole chunk for any part of it.
                chunk = max(_SAMPLES_AT_ONCE, round(segments.largest_share * len(first)) + 1)
                open = functools.partial(_channel, *place)
                samples = Sliced(Reopened(open, (len(first),), first.dtype, None), chunk)
            else:
                samples = loaded(picked, lambda i: np.asarray(channels[i][:]))
            own = [
                c
                for c in clocks
                if c is not first and (c.group_name, len(c)) == (first.group_name, len(first))
            ]
            step = first.properties.get("wf_increment")
            # LabVIEW gives a plain array the step 1.
            is_timed = own and step in (None, 1) and request.sample_rate is None
            stamps = _stamps_of(own[0]) if is_timed else None
            unit = seconds_per(first.properties.get("wf_xunit_string") or "s")
            rate = float(f"{1 / (step * unit):.15g}") if step and unit and not stamps else 0
    claims = [Claim(rate, "wf_increment", Weight.KEY)] if 0 < rate < np.inf else []
    aside = [name for name, c in zip(names, channels, strict=True) if c in clocks]
    return Opened(samples, "TDMS", label, channels=names, claims=claims, stamps=stamps, aside=aside)

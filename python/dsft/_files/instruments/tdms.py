"""LabVIEW's TDMS, through npTDMS."""

import functools
import re
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._base.quantities import TIME_NAME, seconds_per, unit_of_time_in
from dsft._files.breaks import counter_of, lost_by_the_clock
from dsft._files.containers.stored import Handle, Reopened
from dsft._files.evidence.signal import Role, pick_named
from dsft._files.instruments.tdms_segments import Segment, segments_of
from dsft._files.opened import Claim, Opened, Request, Stamps, Weight, loaded, reading_with
from dsft._files.tables.column import share_moving
from dsft._signals.gaps import SCANNED_LENGTH
from dsft._signals.labelled import seconds_of
from dsft._signals.reader import Reader
from dsft._signals.stores.chunked import Sliced

_SAMPLES_AT_ONCE = 2**14
_VALUES_SEEN = 200

_TICK = 1e-6  # to which writers keep a time


class _Part:
    """A channel that keeps its file open, and to which the file does not refer."""

    def __init__(self, channel: Any) -> None:
        self._channel = channel

    def __getitem__(self, key: Any) -> Any:
        return self._channel[key]


def _channel(path: str, group: str, name: str) -> Handle:
    stream = Path(path).open("rb")  # noqa: SIM115
    part = _Part(require("nptdms", "tdms", "reading TDMS").TdmsFile.open(stream)[group][name])
    weakref.finalize(part, stream.close)
    return Handle(part.__getitem__)


def _is_clock(channel: Any) -> bool:
    if channel.dtype.kind not in "iuf":
        return bool(channel.dtype.kind == "M")
    name, unit = channel.name.lower(), str(channel.properties.get("unit_string", ""))
    if re.match(r"time(stamp)?s?(?![a-z])", name):
        return share_moving(channel[:_VALUES_SEEN]) > 0
    if not (seconds_per(unit) or (TIME_NAME.fullmatch(name) and not unit)):
        return False  # such as T, in degrees
    return share_moving(channel[:_VALUES_SEEN]) > 0.9


def _counter_of(segments: list[Segment], step: float, length: int) -> NDArray[np.float64] | None:
    """A segment that gives a new start may have come after a pause."""
    starts: dict[tuple[int, float], int] = {}
    moment, offset = (0, 0.0), 0.0
    for first, count, properties in segments:
        moment = properties.get("wf_start_time", moment)
        offset = properties.get("wf_start_offset", offset)
        if count and first < length and isinstance(moment, tuple):
            starts.setdefault((moment[0], moment[1] + offset), first)
    if len(starts) < 2:
        return None
    (origin, _), firsts = next(iter(starts)), np.array([*starts.values()], float)
    seconds = np.array([whole - origin + rest for whole, rest in starts])
    return counter_of(
        firsts, lost_by_the_clock(firsts, seconds, 1 / step, _TICK), length, "wf_start_time"
    )


def _stamps_of(channel: Any) -> Stamps:
    if channel.dtype.kind == "M":
        return Stamps(seconds_of(channel[:]), 1, repr(channel.name))
    unit = seconds_per(str(channel.properties.get("unit_string", ""))) or unit_of_time_in(
        channel.name
    )
    return Stamps(np.asarray(channel[:], np.float64), unit, repr(channel.name))


def _require_one_rate(segments: list[Segment]) -> None:
    given = (segment.properties.get("wf_increment") for segment in segments)
    if len(steps := {float(f"{step:.6g}") for step in given if isinstance(step, float)}) > 1:
        raise ValueError(
            f"its sample rate changes, with steps from {min(steps):g} to {max(steps):g}; split it "
            "there, or give sample_rate (--sample-rate) and slice out one stretch"
        )


def open_tdms(request: Request) -> Opened:
    nptdms = require("nptdms", "tdms", "reading TDMS")
    # Given a name, the library would trust a .tdms_index beside it, which may be stale.
    with request.path.open("rb") as stream:
        with reading_with("npTDMS"):
            file = nptdms.TdmsFile.open(stream)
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
        with reading_with("dsft"), request.path.open("rb", buffering=0) as own_stream:
            segments = list(segments_of(own_stream, first.path))
        if request.sample_rate is None:
            _require_one_rate(segments)
        with reading_with("npTDMS"):
            samples: Reader
            if len(picked) == 1 and len(first) > SCANNED_LENGTH:
                place = str(request.path.resolve()), first.group_name, first.name
                # The library reads a segment's whole chunk for any part of it.
                chunk = max(_SAMPLES_AT_ONCE, *(segment.length for segment in segments))
                open = functools.partial(_channel, *place)
                samples = Sliced(Reopened(open, (len(first),), first.dtype, None), chunk)
            else:
                samples = loaded(picked, lambda i: np.asarray(channels[i][:]))
            own = [
                c
                for c in clocks
                if c is not first and (c.group_name, len(c)) == (first.group_name, len(first))
            ]
            stamps = _stamps_of(own[0]) if own and request.sample_rate is None else None
            step = first.properties.get("wf_increment")
            unit = seconds_per(first.properties.get("wf_xunit_string") or "s")
            # LabVIEW gives a plain array the step 1.
            step = step * unit if step and unit and not (stamps and step == 1) else 0
    rate = float(f"{1 / step:.15g}") if step > 0 else 0
    is_timed = 0 < rate < np.inf
    return Opened(
        samples,
        "TDMS",
        label,
        channels=names,
        claims=[Claim(rate, "wf_increment", Weight.KEY)] if is_timed else [],
        stamps=stamps,
        counter=_counter_of(segments, step, len(first)) if is_timed and not stamps else None,
        is_counter_defined=True,
        unit=str(first.properties.get("unit_string", "")),
        aside=[name for name, c in zip(names, channels, strict=True) if c in clocks],
    )

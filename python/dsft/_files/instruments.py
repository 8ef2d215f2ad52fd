"""Instruments' own formats, each through its field's library: a list of named channels."""

import contextlib
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._base.quantities import seconds_per, unit_of_time_in
from dsft._files.containers.stores import Reopened
from dsft._files.opened import Opened, Request, check_fits, loaded, pick_named, reading_with
from dsft._signals.gaps import SCANNED_LENGTH
from dsft._signals.labelled import seconds_of
from dsft._signals.reader import Reader
from dsft._signals.stores.chunked import Sliced
from dsft._signals.timeline import Times

_TDMS_SAMPLES_AT_ONCE = 2**14
_UFF_FUNCTION, _UFF_TIME_RESPONSE, _UFF_TIME = 58, 1, 17


def _one_rate(rates: list[float]) -> float | None:
    if len(set(rates)) > 1:
        raise ValueError("I and Q differ in their rates; leave out iq (--iq)")
    return float(f"{rates[0]:.15g}") if 0 < rates[0] < np.inf else None


def _tdms_channel(path: str, group: str, name: str) -> Any:
    return require("nptdms", "tdms", "reading TDMS").TdmsFile.open(path)[group][name]


def _tdms_times(channel: Any, given_unit: float | None) -> Times | None:
    """Return the values of a channel that is a clock."""
    if channel.dtype.kind == "M":
        return Times(seconds_of(channel[:]), 1)
    unit = (
        seconds_per(str(channel.properties.get("unit_string", "")))
        or unit_of_time_in(channel.name)
        or given_unit
    )
    if unit is None:
        note(f"{channel.name!r} gives no unit, and is taken as time in seconds")
    return Times(np.asarray(channel[:], np.float64), unit or 1)


def open_tdms(request: Request) -> Opened:
    nptdms = require("nptdms", "tdms", "reading TDMS")
    with reading_with("npTDMS"):
        file = nptdms.TdmsFile.open(request.path)
    with file:
        with reading_with("npTDMS"):
            every = [c for group in file.groups() for c in group.channels() if len(c)]
            clocks = [
                c
                for c in every
                if c.dtype.kind == "M"
                or (c.dtype.kind in "iuf" and re.match(r"(?i)time(stamp)?s?(?![a-z])", c.name))
            ]
            channels = [c for c in every if c.dtype.kind in "biufc"]
            if file.file_status.incomplete_final_segment:
                note("the file ends in the middle of a segment; reading the samples that are there")
        names = [f"{c.group_name}/{c.name}" for c in channels]
        picked, label = pick_named(
            request, names, [i for i, c in enumerate(channels) if c not in clocks]
        )
        first = channels[picked[0]]
        with reading_with("npTDMS"):
            samples: Reader
            if len(picked) == 1 and len(first) > SCANNED_LENGTH:
                place = str(request.path.resolve()), first.group_name, first.name
                samples = Sliced(
                    Reopened(_tdms_channel, place, (len(first),), first.dtype),
                    _TDMS_SAMPLES_AT_ONCE,
                )
            else:
                samples = loaded(picked, lambda i: np.asarray(channels[i][:]))
            own = [
                c
                for c in clocks
                if c is not first and (c.group_name, len(c)) == (first.group_name, len(first))
            ]
            step = first.properties.get("wf_increment")
            # LabVIEW gives a plain array the step 1.
            times = (
                _tdms_times(own[0], request.time_unit)
                if own and step in (None, 1) and request.sample_rate is None
                else None
            )
            unit = seconds_per(first.properties.get("wf_xunit_string") or "s")
            rate = _one_rate([1 / (step * unit)]) if step and unit and not times else None
    if rate and request.sample_rate is None:
        note(f"taking the sample rate, {rate:.12g} Hz, from wf_increment")
    return Opened(samples, "TDMS", label, rate, channels=names, times=times)


def open_edf(request: Request) -> Opened:
    pyedflib = require("pyedflib", "edf", "reading EDF")
    with reading_with("pyEDFlib"):
        file = pyedflib.EdfReader(str(request.path), pyedflib.DO_NOT_READ_ANNOTATIONS)
    with contextlib.closing(file):
        names = file.getSignalLabels()
        picked, label = pick_named(request, names)
        check_fits(8 * int(file.getNSamples()[picked[0]]))
        with reading_with("pyEDFlib"):
            rate = _one_rate([file.getSampleFrequency(i) for i in picked])
            return Opened(loaded(picked, file.readSignal), "EDF", label, rate, channels=names)


def open_miniseed(request: Request) -> Opened:
    pymseed = require("pymseed", "miniseed", "reading miniSEED")
    with reading_with("pymseed"):
        traces = [trace for trace in pymseed.MS3TraceList(request.path) if trace[0].samprate > 0]
        names = [".".join(pymseed.sourceid2nslc(trace.sourceid)) for trace in traces]
        whole = sum(record.reclen for record in pymseed.MS3Record.from_file(request.path))
    if left := request.path.stat().st_size - whole:
        note(f"the last {left} bytes are not a whole record, and are left out")
    picked, label = pick_named(request, names)
    rates = {float(f"{part.samprate:.6g}") for i in picked for part in traces[i]}
    if len(rates) > 1:
        raise ValueError(
            f"its sample rate changes, from {min(rates):g} to {max(rates):g} Hz; split it there"
        )
    rate = traces[picked[0]][0].samprate
    start = min(part.starttime for i in picked for part in traces[i])

    def read(channel: int) -> NDArray[Any]:
        """Return the segments in their places, with NaN between them."""
        with reading_with("pymseed"):
            listed = pymseed.MS3TraceList(
                request.path, unpack_data=True, sourceid=traces[channel].sourceid
            )
            parts = [
                (round((part.starttime - start) * 1e-9 * rate), np.array(part.np_datasamples))
                for part in listed[0]
            ]
        length = max(first + len(values) for first, values in parts)
        check_fits(8 * length)
        samples, overlap = np.full(length, np.nan), 0
        for first, values in parts:
            overlap += int(np.isfinite(samples[first : first + len(values)]).sum())
            samples[first : first + len(values)] = values
        if overlap:
            note(f"{overlap} samples are in the file twice; the later ones are used")
        return samples

    return Opened(loaded(picked, read), "miniSEED", label, _one_rate([rate]), channels=names)


def open_uff(request: Request) -> Opened:
    pyuff = require("pyuff", "uff", "reading UFF")
    with reading_with("pyuff"):
        file = pyuff.UFF(str(request.path))
        numbers = [int(i) for i in np.flatnonzero(file.get_set_types() == _UFF_FUNCTION)]
        headers = {i: file.read_sets(i, header_only=True) for i in numbers}
    records = [
        i
        for i, h in headers.items()
        if h["abscissa_spec_data_type"] == _UFF_TIME
        or h["func_type"] == _UFF_TIME_RESPONSE
        or h["func_type"] == h["abscissa_spec_data_type"] == 0
    ]
    if len(records) < len(headers):
        note(f"{len(headers) - len(records)} functions are not against time, and are left out")
    names = [
        h["id1"]
        if h["id1"] not in ("", "NONE")
        else f"node {h['rsp_node']} direction {h['rsp_dir']}"
        for h in map(headers.__getitem__, records)
    ]
    picked, label = pick_named(request, names)
    with reading_with("pyuff"):
        sets = {i: file.read_sets(records[i]) for i in picked}
    first = sets[picked[0]]
    samples = loaded(picked, lambda i: np.asarray(sets[i]["data"]))
    if samples.length < first["num_pts"]:
        note(
            f"the header gives {first['num_pts']} samples; reading the {samples.length} that are "
            "there"
        )
    unit = seconds_per(first["abscissa_axis_units_lab"]) or 1
    if not first["abscissa_spacing"]:
        return Opened(
            samples,
            "UFF 58",
            label,
            channels=names,
            times=Times(np.asarray(first["x"], np.float64), unit),
        )
    rate = _one_rate([1 / (unit * (sets[i]["abscissa_inc"] or np.inf)) for i in picked])
    return Opened(samples, "UFF 58", label, rate, channels=names)


def open_comtrade(request: Request) -> Opened:
    comtrade = require("comtrade", "comtrade", "reading COMTRADE")
    path = request.path
    if path.suffix.lower() == ".dat":
        path = path.with_suffix(".cfg" if path.with_suffix(".cfg").is_file() else ".CFG")
    with reading_with("comtrade"):
        record = comtrade.load(
            str(path), use_numpy_arrays=True, use_double_precision=True, ignore_warnings=True
        )
    names = [*record.analog_channel_ids, *record.status_channel_ids]
    picked, label = pick_named(request, names, range(record.analog_count))
    times = np.asarray(record.time, np.float64)
    # The library leaves zeros for the rows that a data file lacks.
    count = int(np.flatnonzero(times).max(initial=0)) + 1
    if count < len(times):
        note(f"the header gives {len(times)} samples; reading the {count} that are there")
    samples = loaded(picked, lambda i: np.asarray([*record.analog, *record.status][i])[:count])
    return Opened(samples, "COMTRADE", label, channels=names, times=Times(times[:count], 1))

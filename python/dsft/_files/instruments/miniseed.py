"""miniSEED, and the data records of a full SEED volume, through pymseed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.evidence.signal import pick_named
from dsft._files.opened import Opened, Request, check_fits, loaded, one_rate, reading_with


def _data_records(pymseed: Any, request: Request) -> tuple[bytes, list[str]]:
    """Return them, and for a full volume its channels as they come."""
    check_fits(3 * request.path.stat().st_size)
    records, sources, content = [], [], request.path.read_bytes()
    try:
        for record in pymseed.MS3Record.from_file(request.path, skip_not_data=True):
            records.append(bytes(record.record))
            sources.append(record.sourceid)
    except pymseed.MiniSEEDError:
        if not records:
            raise
    left = content.rpartition(records[-1])[2] if records else b""
    if left.strip(b"0123456789 \0"):  # else blank records
        note(f"the last {len(left)} bytes are not a whole record, and are left out")
    return b"".join(records), sources if content[6:7] == b"V" else []


def open_miniseed(request: Request) -> Opened:
    pymseed = require("pymseed", "miniseed", "reading miniSEED")
    with reading_with("pymseed"):
        records, order = _data_records(pymseed, request)
        listed = pymseed.MS3TraceList.from_buffer(records, unpack_data=True)
        traces = [trace for trace in listed if trace[0].samprate > 0]
        traces.sort(key=lambda trace: order.index(trace.sourceid) if order else 0)
        names = [".".join(pymseed.sourceid2nslc(trace.sourceid)) for trace in traces]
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
            parts = [
                (round((part.starttime - start) * 1e-9 * rate), np.array(part.np_datasamples))
                for part in traces[channel]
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

    return Opened(loaded(picked, read), "miniSEED", label, one_rate([rate]), channels=names)

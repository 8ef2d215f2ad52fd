"""COMTRADE. The package comtrade reads the settings, and would drop the samples' numbers."""

import io
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.encodings import encoding_of
from dsft._files.evidence.signal import Role, pick_named
from dsft._files.opened import (
    File,
    Opened,
    Request,
    Stamps,
    check_fits,
    loaded,
    reading_with,
    require_no_page,
    those_there,
)

Floats = NDArray[np.float64]

_SECTION = re.compile(rb"(?im)^[^\n-]{0,3}--- *file type: *(\w+)[^\n]*\n")
_BLANK_CELL = re.compile(rb",[ \t]*(?=,|$)")
_BINARY = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_NO_TIME = 0xFFFFFFFF


class _Rows(NamedTuple):
    numbers: Floats
    times: Floats
    analog: NDArray[Any]
    status: NDArray[Any]


def _beside(path: File, suffix: str) -> File:
    lower, upper = path.with_suffix(suffix), path.with_suffix(suffix.upper())
    file = [*those_there([lower, upper]), lower][0]
    require_no_page(file)
    return file


def _settings_and_data(path: File) -> tuple[bytes, bytes]:
    if path.suffix.lower() != ".cff":
        settings = (_beside(path, ".cfg") if path.suffix.lower() == ".dat" else path).read_bytes()
        check_fits(8 * _beside(path, ".dat").stat().st_size)
        return settings, _beside(path, ".dat").read_bytes()
    check_fits(8 * path.stat().st_size)
    parts = _SECTION.split(path.read_bytes(), maxsplit=4)[1:]
    sections = dict(zip(map(bytes.upper, parts[::2]), parts[1::2], strict=True))
    if not sections.keys() >= {b"CFG", b"DAT"}:
        raise ValueError("it lacks the section CFG or DAT of a .cff file")
    return sections[b"CFG"], sections[b"DAT"]


def _text_rows(data: bytes, analog: int, status: int) -> _Rows:
    lines = [line for each in data.splitlines() if (line := each.strip(b"\x1a\0 \t"))]
    if len(lines) > 1 and lines[-1].count(b",") < lines[0].count(b","):  # it is cut short
        lines.pop()
    if not lines:
        raise ValueError("it holds no samples")
    text = b"\n".join(_BLANK_CELL.sub(b",nan", line) for line in lines)
    with reading_with("NumPy"):
        table = np.loadtxt(
            io.BytesIO(text), delimiter=",", usecols=range(2 + analog + status), ndmin=2
        )
    return _Rows(table[:, 0], table[:, 1], table[:, 2 : 2 + analog], table[:, 2 + analog :])


def _binary_rows(data: bytes, analog: int, status: int, kind: str) -> _Rows:
    if kind not in _BINARY:
        raise ValueError(f"its data is of the type {kind[:20]!r}, which COMTRADE does not have")
    flags = 2 * -(-status // 16)
    row = np.dtype(
        [("n", "<u4"), ("t", "<u4"), ("a", _BINARY[kind], (analog,)), ("s", "u1", (flags,))]
    )
    rows = np.frombuffer(data, row, len(data) // row.itemsize)
    times = np.where(rows["t"] == _NO_TIME, np.nan, rows["t"])
    bits = np.unpackbits(rows["s"], axis=1, bitorder="little")
    return _Rows(rows["n"].astype(float), times, rows["a"], bits)


def _marks(settings: Any, channel: Any) -> list[float]:
    """Return the values that stand for a missing one. In text of 2013 that is an empty cell."""
    kind, is_first = settings.ft.upper(), settings.rev_year == "1991"
    if kind == "FLOAT32":
        return [float(np.finfo(np.float32).min)]
    if kind in _BINARY:
        return [np.iinfo(_BINARY[kind]).min, *[-1] * (is_first and channel.cmin >= 0)]
    own = 999_999 if is_first else None if settings.rev_year == "2013" else 99_999
    # Writers mix up the revisions, but another's mark may be a value within the range.
    return [mark for mark in (99_999, 999_999) if mark == own or mark > channel.cmax]


def _numbers_of(rows: _Rows, stated: int) -> Floats:
    """Return the number of each row that is no padding, from 0. Some writers give nonsense."""
    steps = np.diff(rows.numbers)
    rising = 1 + int(np.argmin(np.append(steps >= 1, False)))
    if rising >= min(stated, len(rows.numbers)) and len(steps) and np.median(steps[:rising]) == 1:
        return np.asarray(rows.numbers[:rising] - rows.numbers[0])
    return np.arange(len(rows.numbers), dtype=float)


def _fastest_stretch(rates: list[list[Any]], numbers: Floats) -> tuple[float, slice]:
    """``rates`` has each stretch's rate and its last sample. Neighbours may have one rate."""
    changes = [i for i in range(len(rates) - 1) if rates[i][0] != rates[i + 1][0]]
    edges = [0, *np.searchsorted(numbers, [rates[i][1] for i in changes]).tolist(), len(numbers)]
    stretches = [
        (float(rates[i][0]), slice(start, stop))
        for i, start, stop in zip([*changes, -1], edges, edges[1:], strict=False)
    ]
    rate, rows = max(stretches, key=lambda each: each[0] * (each[1].stop > each[1].start))
    if len(stretches) > 1:
        others = ", ".join(f"{each:g}" for each in sorted({each for each, _ in stretches}))
        note(
            f"its sample rate changes ({others} Hz); using the first stretch at {rate:g} Hz, "
            f"samples {rows.start + 1} to {rows.stop}"
        )
    return rate, rows


def open_comtrade(request: Request) -> Opened:
    settings = require("comtrade", "comtrade", "reading COMTRADE").Cfg(ignore_warnings=True)
    text, data = _settings_and_data(request.file)
    decoded = text.decode(request.encoding or encoding_of(text), "replace")
    lines = decoded.removeprefix("\ufeff").replace("\r", "\n").split("\n")
    with reading_with("comtrade"):
        settings.read("\n".join(filter(str.strip, lines)))
        kind, stated = settings.ft.upper(), settings.sample_rates[-1][1]
    analog, status = settings.analog_channels, settings.status_channels
    counts = len(analog), len(status)
    rows = _text_rows(data, *counts) if kind == "ASCII" else _binary_rows(data, *counts, kind)
    names = [channel.name for channel in (*analog, *status)]
    roles = [Role.SIGNAL] * len(analog) + [Role.IDLE] * len(status)
    picked, label = pick_named(request, names, roles)
    numbers = _numbers_of(rows, stated)
    if stated not in (len(numbers), *(numbers[-1:] + 1)):
        note(f"the header gives {stated} samples; reading the {len(numbers)} that are there")
    rate, part = _fastest_stretch(settings.sample_rates, numbers)

    def read(i: int) -> NDArray[Any]:
        if i >= len(analog):
            return rows.status[part, i - len(analog)]
        stored = rows.analog[part, i].astype(float)
        stored[np.isin(stored, _marks(settings, analog[i]))] = np.nan
        return np.asarray(analog[i].a * stored + analog[i].b)

    samples, unit = (
        loaded(picked, read),
        analog[picked[0]].uu.strip() if picked[0] < len(analog) else "",
    )
    if not 0 < rate < np.inf:
        seconds = rows.times[part] * settings.time_base * settings.timemult
        stamps = Stamps(seconds, 1, "its data file", is_defined=True)
        return Opened(samples, "COMTRADE", label, channels=names, stamps=stamps, unit=unit)
    counter = numbers[part] if np.any(np.diff(numbers[part]) > 1) else None
    return Opened(
        samples,
        "COMTRADE",
        label,
        rate,
        channels=names,
        counter=counter,
        is_counter_defined=True,
        unit=unit,
    )

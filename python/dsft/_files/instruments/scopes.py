"""Oscilloscopes' own files: LeCroy's .trc, Tektronix's .isf, and the .bin of Keysight and Rigol."""

import math
import re
import struct
from typing import IO, Any, NamedTuple

import numpy as np

from dsft._base.errors import note
from dsft._base.quantities import seconds_per
from dsft._files.evidence.signal import pick_named
from dsft._files.opened import Loaded, Opened, Request, check_fits, loaded, one_rate
from dsft._files.uncompressed import Encoding, Layout, Uncompressed
from dsft._signals.reader import Reader

_MOST_TRACES = 2**16
_LONGEST_PREAMBLE = 2**14
_TRAILER = 16  # bytes, such as a line's end, which a transfer may add


class _Trace(NamedTuple):
    name: str
    offset: int
    length: int
    encoding: Encoding
    step: float


def _unpack(layout: str, data: bytes, at: int = 0) -> tuple[Any, ...]:
    if len(data) < at + struct.calcsize(layout):
        raise ValueError("its header is cut short")
    return struct.unpack_from(layout, data, at)


def _as_written(step: float) -> float:
    """Return the shortest decimal that a step in single precision stands for."""
    with np.errstate(over="ignore"):
        single = np.float32(step)
    return float(str(single)) if single == np.float64(step) else step


def _scaled(dtype: str, gain: float, level_at_zero: float) -> Encoding:
    if not (1e-100 < abs(gain) < 1e100 and abs(level_at_zero) < 1e100):
        raise ValueError(
            f"its header gives the vertical scale {gain:g} and the offset {level_at_zero:g}"
        )
    return Encoding(np.dtype(dtype), np.dtype(dtype).itemsize, -level_at_zero / gain, gain)


def _sizes_differ(one: str, other: str) -> ValueError:
    return ValueError(
        f"the sizes in its header do not add up ({one}, and {other}), so its samples cannot be "
        "found; save it as CSV"
    )


def _require_time(unit: str) -> None:
    if unit and seconds_per(unit) != 1:
        raise ValueError(
            f"its horizontal axis is in {unit[:20]!r}, and not in seconds; save a waveform"
        )


def _open(request: Request, format: str, traces: list[_Trace]) -> Opened:
    names = [trace.name for trace in traces]
    picked, label = pick_named(request, names)
    size = request.path.stat().st_size

    def reader(trace: _Trace) -> Reader:
        width = trace.encoding.width
        count = max(0, min(trace.length, (size - trace.offset) // width))
        if 0 < count < trace.length:
            note(f"the header gives {trace.length} samples; reading the {count} that are there")
        return Uncompressed(request.path, Layout(trace.offset, count, width, trace.encoding))

    samples = reader(traces[picked[0]])
    if len(picked) > 1:
        check_fits(32 * samples.length)
        samples = loaded(picked, lambda i: reader(traces[i]).read_all())
    rate = one_rate([1 / (_as_written(traces[i].step) or math.inf) for i in picked])
    return Opened(samples, format, label, rate, channels=names)


def open_lecroy(request: Request) -> Opened:
    """The places in the descriptor are those of the template LECROY_2_3."""
    with request.path.open("rb") as file:
        start = file.read(1024)
    if not 0 <= (origin := start.find(b"WAVEDESC")) < 64:
        raise ValueError("it has no WAVEDESC, so it is no LeCroy trace")
    head = start[origin:]
    if not head[16:].startswith(b"LECROY_2"):
        raise ValueError(
            f"its template is {head[16:26]!r}, and only LECROY_2 is read; save it as CSV"
        )
    order = "<" if any(_unpack("2B", head, 34)) else ">"
    (is_wide,) = _unpack(f"{order}H", head, 32)
    *before, size, second_array = _unpack(f"{order}8I", head, 36)
    count, _, first, last, _, sparsing, _, segments = _unpack(f"{order}8I", head, 116)
    gain, offset, *_, step = _unpack(f"{order}4f2hf", head, 156)
    _require_time(_unpack("48s", head, 244)[0].partition(b"\0")[0].decode("latin-1"))
    if second_array:
        raise ValueError(
            "it holds pairs of values, as of peak detection or an FFT; save a plain trace"
        )
    encoding = _scaled(f"{order}i{1 + bool(is_wide)}", _as_written(gain), -_as_written(offset))
    count, at = min(count, size // encoding.width), origin + sum(before)
    total, end = at + size + sum(_unpack(f"{order}2I", head, 68)), request.path.stat().st_size
    if total + _TRAILER < end:
        raise _sizes_differ(f"{total} bytes in all", f"the file has {end}")
    step = _as_written(step) * max(1, sparsing)
    if segments > 1:
        each = count // segments
        traces = [
            _Trace(f"segment {i + 1}", at + i * each * encoding.width, each, encoding, step)
            for i in range(min(segments, _MOST_TRACES))
        ]
        return _open(request, "LeCroy trace", traces)
    first, last = (first, last) if first < last < count else (0, count - 1)
    trace = _Trace("trace", at + first * encoding.width, last - first + 1, encoding, step)
    return _open(request, "LeCroy trace", [trace])


def open_isf(request: Request) -> Opened:
    """The file is the reply to WFMOutpre? and CURVe?, whose keys may be cut to their capitals."""
    with request.path.open("rb") as file:
        start = file.read(_LONGEST_PREAMBLE)
    curve = re.search(rb"(?i)[;:]CURVE? +", start)
    if curve is None:
        raise ValueError("it has no CURVE, so it is no ISF file")
    pairs = re.findall(
        r'([A-Z_]+) +("[^"]*"|[^;]*)', start[: curve.start()].decode("latin-1").upper()
    )

    def field(key: str, default: str = "") -> str:
        values = [value.strip('" ') for name, value in pairs if name.startswith(key)]
        if not (values or default):
            raise ValueError(f"its preamble has no {key}")
        return str(values[-1]) if values else default

    if field("PT_F", "Y") != "Y":
        raise ValueError(
            "it holds pairs of values, as of peak detection; save it in the mode Sample"
        )
    _require_time(field("XUN", "s"))
    gain, step = float(field("YMU")), float(field("XIN"))
    level = float(field("YZE", "0")) - float(field("YOF", "0")) * gain
    if field("ENC", "BIN").startswith("ASC"):
        check_fits(32 * request.path.stat().st_size)
        levels = np.array(
            request.path.read_bytes()[curve.end() :].rstrip(b"\r\n;,").split(b","), float
        )
        samples = Loaded(_scaled("f8", gain, level).decode(levels))
        return Opened(
            samples,
            "Tektronix ISF",
            pick_named(request, ["trace"])[1],
            one_rate([1 / (step or math.inf)]),
        )
    kind, width = {"RI": "i", "RP": "u", "FP": "f"}.get(field("BN_F", "RI")), field("BYT_N")
    block = re.match(rb"#([1-9])(\d+)", start[curve.end() :])
    if block is None or f"{kind}{width}" not in ("i1", "i2", "i4", "u1", "u2", "u4", "f4", "f8"):
        raise ValueError("its curve is not a block of numbers that its preamble describes")
    encoding = _scaled(
        f"{'<' if field('BYT_O', 'MSB') == 'LSB' else '>'}{kind}{width}", gain, level
    )
    at, size = curve.end() + 2 + int(block[1]), int(block[2][: int(block[1])])
    if (left := request.path.stat().st_size - at - size) > len(b";\r\n"):
        note(f"the last {left} bytes are not part of its first curve, and are left out")
    return _open(
        request, "Tektronix ISF", [_Trace("trace", at, size // encoding.width, encoding, step)]
    )


_SECONDS_OR_UNKNOWN = (2, 0)
# By a buffer's type and its bytes a point.
_BUFFERS = {
    (1, 4): ("", "<f4"),
    (2, 4): (" maximum", "<f4"),
    (3, 4): (" minimum", "<f4"),
    (6, 1): ("", "u1"),
}


def _traces_of_waveform(file: IO[bytes], number: int, end: int) -> tuple[list[_Trace], int]:
    """Return them and where the next waveform begins, which may be past the file's end."""
    at, head = file.tell(), file.read(140)
    size, _, buffers, count, _, _, _, step, _, unit = _unpack("<5If3dI", head)
    name = _unpack("16s", head, 112)[0].partition(b"\0")[0].decode("latin-1").strip() or str(
        number + 1
    )
    if size < 128 or buffers > 16:
        raise ValueError(f"the header of its waveform {number + 1} is damaged")
    segment = _unpack("<I", head, 136)[0] if size >= 140 else 0
    traces, at = [], at + size
    for _ in range(buffers):
        file.seek(min(at, end))
        size, kind, width = _unpack("<I2H", head := file.read(16))
        (length,) = _unpack("<Q" if size >= 16 else "<I", head, 8)
        if (kind, width) in _BUFFERS and unit in _SECONDS_OR_UNKNOWN:
            if count * width != length:
                raise _sizes_differ(f"{count} points of {width} bytes", f"{length} bytes for them")
            suffix, dtype = _BUFFERS[kind, width]
            label = name + suffix + f" segment {segment}" * (segment > 1)
            traces.append(_Trace(label, at + size, count, Encoding.plain(dtype), step))
        at += size + length
    return traces, at


def open_keysight(request: Request) -> Opened:
    end = request.path.stat().st_size
    with request.path.open("rb") as file:
        magic = file.read(4)
        if not re.fullmatch(rb"[AR]G\d\d", magic):
            raise ValueError("it does not start as a Keysight or Rigol .bin file does")
        layout = "<QI" if magic.endswith(b"03") else "<II"
        stated, count = _unpack(layout, file.read(struct.calcsize(layout)))
        traces: list[_Trace] = []
        at = file.tell()
        for number in range(min(count, _MOST_TRACES)):
            if file.seek(min(at, end)) == end:
                note(f"the header gives {count} waveforms; reading the {number} that are there")
                break
            own, at = _traces_of_waveform(file, number, end)
            traces += own
    # One that is only cut short says that it was longer.
    if at + _TRAILER < end or (at > end and stated <= end):
        raise _sizes_differ(f"{at} bytes in all", f"the file has {end}")
    return _open(request, "Keysight binary" if magic[0] == ord("A") else "Rigol binary", traces)

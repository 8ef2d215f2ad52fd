"""WAV, RIFX and RF64. Recorders that crash or pass 4 GiB leave wrong sizes, which are mended."""

import struct
from dataclasses import dataclass, field
from typing import BinaryIO

from dsft._base.errors import note
from dsft._files.evidence.signal import is_iq, pick_channels
from dsft._files.formats import WAV_MAGICS
from dsft._files.names import is_radio, tuning_from
from dsft._files.opened import Opened, Request, numbers
from dsft._files.uncompressed import Encoding, Layout, Uncompressed

MAX_CHUNKS = 10_000

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFF_FFFF
_WRAP = 2**32
_LONGEST_READ = 64  # of any chunk that is looked into
_AUXI_CENTRE = 32  # after the start and the stop time


# More bytes than this after the data, if they are no chunk and no tag, are samples.
_LONGEST_JUNK = 256
_TAGS = (b"ID3", b"TAG", b"APETAGEX")


@dataclass
class _Header:
    order: str
    fmt: bytes | None = None
    auxi: bytes | None = None
    data: list[tuple[int, int]] = field(default_factory=list)
    """The offset and the size of each data chunk."""


def _is_chunk_name(name: bytes) -> bool:
    return len(name) == 4 and all(32 <= byte < 127 for byte in name)


def _read_header(file: BinaryIO, file_size: int) -> _Header:
    riff = file.read(12)
    if riff[:4] not in WAV_MAGICS or riff[8:] != b"WAVE":
        raise ValueError("it does not start with a WAV header")
    header = _Header(">" if riff[:4] == b"RIFX" else "<")
    long_size = None
    position, others = 12, 0
    while others < MAX_CHUNKS:
        file.seek(position)
        start = file.read(8)
        if len(start) < 8 or not _is_chunk_name(start[:4]) or start[:4] in WAV_MAGICS:
            if start and not header.data:
                defect = "is cut short" if len(start) < 8 else "is damaged"
                raise ValueError(f"the chunk header at byte {position} {defect}, before any data")
            if file_size - position > 1 and not start.startswith(_TAGS):
                note(
                    f"the last {file_size - position} bytes are no part of this WAV file, and are "
                    "left out"
                )
            return header
        name, size = start[:4], struct.unpack(header.order + "I", start[4:])[0]
        body = file.read(min(size, _LONGEST_READ))
        position += 8
        others += 1
        if name == b"ds64" and len(body) >= 16:
            long_size = struct.unpack_from("<Q", body, 8)[0]
        elif name == b"fmt " and header.fmt is None:
            header.fmt = body
        elif name == b"auxi":
            header.auxi = body
        elif name == b"data":
            claimed = long_size if size == _UNKNOWN_SIZE and long_size is not None else size
            size = _true_size(file, header.order, position, claimed, file_size)
            header.data.append((position, size))
            others = 0
        position += size
        if size % 2:  # a pad byte follows, though some writers forget it
            file.seek(position)
            position += not _is_chunk_name(file.read(4))
    raise ValueError(f"it has more than {MAX_CHUNKS} chunks in a row that hold no samples")


def _is_end_of_samples(file: BinaryIO, order: str, at: int, file_size: int) -> bool:
    """Return whether a chunk, a tag or the file's end comes here, perhaps after a pad byte."""
    file.seek(at)
    ahead = file.read(9)
    for start in (ahead, ahead[1:])[: 1 + at % 2]:
        if len(start) < 8 or start.startswith((*_TAGS, *WAV_MAGICS, b"LIST", b"data", b"id3 ")):
            return True
        if (
            _is_chunk_name(start[:4])
            and at + 8 + struct.unpack_from(order + "I", start, 4)[0] <= file_size
        ):
            return True
    return False


def _true_size(file: BinaryIO, order: str, offset: int, claimed: int, file_size: int) -> int:
    present = file_size - offset
    if claimed > present:
        size = present
    elif _is_end_of_samples(file, order, offset + claimed, file_size):
        size = claimed
    else:
        size = claimed + (present - claimed) // _WRAP * _WRAP
        is_stale = claimed == 0 or present - size > _LONGEST_JUNK
        if is_stale and not _is_end_of_samples(file, order, offset + size, file_size):
            size = present
    if size != claimed:
        note(f"the header gives a data size of {claimed} bytes; reading the {size} that are there")
    return int(size)


def open_wav(request: Request) -> Opened:
    with request.file.open("rb") as file:
        header = _read_header(file, request.file.stat().st_size)
    if header.fmt is None or len(header.fmt) < 16:
        raise ValueError("its fmt chunk is missing or cut short")
    if not header.data:
        raise ValueError("it ends before any data chunk")
    tag, channels, rate, byte_rate, frame, bits = struct.unpack_from(
        header.order + "HHIIHH", header.fmt
    )
    if tag == _EXTENSIBLE:
        if len(header.fmt) < 28:
            raise ValueError("its extensible fmt chunk is cut short")
        tag = struct.unpack_from(header.order + "I", header.fmt, 24)[0]
    if tag not in (_PCM, _FLOAT):
        from dsft._files.audio import open_audio

        return open_audio(request)

    width = frame // max(channels, 1)
    if (
        width * channels != frame
        or not 0 < bits <= 8 * width <= 64
        or (tag == _FLOAT and (bits != 8 * width or width not in (4, 8)))
    ):
        raise ValueError(
            f"its fmt chunk is inconsistent: {channels} channels of {bits} bits in frames of "
            f"{frame} bytes"
        )
    if byte_rate != rate * frame % _WRAP and request.sample_rate is None:
        raise ValueError(
            f"its fmt chunk is inconsistent: {rate} frames of {frame} bytes a second are not "
            f"{byte_rate} bytes; "
            "give sample_rate (--sample-rate) to read it all the same"
        )
    kind = "f" if tag == _FLOAT else "u" if width == 1 else "i"
    encoding = Encoding.full_scale(kind, width, header.order)

    is_capture = (
        channels == 2
        and request.channel is None
        and (header.auxi is not None or is_radio(request.file.stem))
    )
    iq = is_iq(request, "this is a radio capture" if is_capture else None, "its two channels")
    picked, channel = pick_channels(request.channel, iq, channels)
    centre = _auxi_centre(header) or (
        tuning_from(request, True, False).center_frequency if iq else None
    )
    layouts = [Layout.interleaved(*data, encoding, channels, picked) for data in header.data]
    samples = Uncompressed(request.file, *layouts)
    if left := sum(size % frame for _, size in header.data):
        note(f"{left} bytes are not a whole sample, and are left out")
    name = f"WAV, {bits}-bit {'float' if tag == _FLOAT else 'integer'}"
    return Opened(samples, name, channel, float(rate) or None, centre, channels=numbers(channels))


def _auxi_centre(header: _Header) -> float | None:
    auxi = header.auxi or b""
    is_xml = auxi.lstrip(b"\xff\xfe\xef\xbb\xbf").startswith(b"<")  # as some programs write it
    if len(auxi) < _AUXI_CENTRE + 4 or is_xml:
        return None
    return float(struct.unpack_from(header.order + "I", auxi, _AUXI_CENTRE)[0])

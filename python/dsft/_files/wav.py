"""WAV, RIFX and RF64. Recorders that crash or pass 4 GiB leave wrong sizes, which are mended."""

import functools
import re
import struct
from dataclasses import dataclass, field
from typing import BinaryIO, Literal

from dsft._base.errors import note
from dsft._files.evidence.signal import is_iq, pick_channels
from dsft._files.formats import WAV_MAGICS
from dsft._files.incoming import Incoming
from dsft._files.names import is_radio, tuning_from
from dsft._files.opened import Opened, Request, numbers
from dsft._files.uncompressed import Encoding, Framing, Uncompressed
from dsft._signals.reader import Reader

MAX_CHUNKS = 10_000

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFF_FFFF
_WRAP = 2**32
_LONGEST_READ = 64  # of any chunk that is looked into
_AUXI_CENTRE = 32  # after the start and the stop time


# More bytes than this after the data, if they are no chunk and no tag, are samples.
_LONGEST_JUNK = 256
_TAGS = (b"ID3", b"TAG", b"APETAGEX")

# In a pipe, what follows the samples can be told only by its first bytes. Writers that know no size
# give about 2 GiB or more, and no such thing follows there.
_TRAILER = re.compile(rb"[A-Za-z_][\w ]{3}...\0|ID3|TAG|APET", re.DOTALL)


@dataclass
class _Header:
    order: str
    fmt: bytes | None = None
    auxi: bytes | None = None
    data: list[tuple[int, int]] = field(default_factory=list)
    """The offset and the size of each data chunk."""
    long_size: int | None = None

    def take(self, name: bytes, body: bytes) -> None:
        if name == b"ds64" and len(body) >= 16:
            self.long_size = struct.unpack_from("<Q", body, 8)[0]
        elif name == b"fmt " and self.fmt is None:
            self.fmt = body
        elif name == b"auxi":
            self.auxi = body

    def size_of_data(self, size: int) -> int:
        return self.long_size if size == _UNKNOWN_SIZE and self.long_size is not None else size


def _order_of(riff: bytes) -> str:
    if riff[:4] not in WAV_MAGICS or riff[8:] != b"WAVE":
        raise ValueError("it does not start with a WAV header")
    return ">" if riff[:4] == b"RIFX" else "<"


def _is_chunk_name(name: bytes) -> bool:
    return len(name) == 4 and all(32 <= byte < 127 for byte in name)


def _read_header(file: BinaryIO, file_size: int) -> _Header:
    header = _Header(_order_of(file.read(12)))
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
        header.take(name, body)
        if name == b"data":
            size = _true_size(file, header.order, position, header.size_of_data(size), file_size)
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
    if header.fmt is not None and len(header.fmt) >= 16 and not header.data:
        raise ValueError("it ends before any data chunk")
    if (framing := _framing_of(header, request)) is None:
        from dsft._files.audio import open_audio

        return open_audio(request)
    samples = Uncompressed(request.file, *(framing.layout(*data) for data in header.data))
    if left := sum(size % framing.size for _, size in header.data):
        note(f"{left} bytes are not a whole sample, and are left out")
    return framing.opened(samples)


def is_plain_wav(start: bytes) -> bool:
    """Return whether a file that begins so holds integers or floats."""
    tag = start.partition(b"fmt ")[2][4:6]
    order: Literal["big", "little"] = "big" if start[:4] == b"RIFX" else "little"
    return start[:4] in WAV_MAGICS and int.from_bytes(tag, order) in (_PCM, _FLOAT, _EXTENSIBLE)


def _is_trailer(padding: int, ahead: bytes) -> bool:
    return len(ahead) <= padding or bool(_TRAILER.match(ahead, padding))


def framing_of_incoming_wav(incoming: Incoming, request: Request) -> Framing:
    """Read up to the samples. A writer cannot go back in a pipe, so their count may be a guess."""
    header = _Header(_order_of(incoming.read(12)))
    while len(start := incoming.read(8)) == 8 and _is_chunk_name(name := start[:4]):
        size = struct.unpack(header.order + "I", start[4:])[0]
        if name == b"data":
            if (framing := _framing_of(header, request)) is None:
                raise ValueError("its samples are compressed; let the writer give PCM or floats")
            if size := header.size_of_data(size):
                incoming.may_end_after(size, functools.partial(_is_trailer, size % 2))
            return framing
        header.take(name, incoming.read(min(size, _LONGEST_READ)))
        incoming.skip(size - min(size, _LONGEST_READ) + size % 2)
    raise ValueError("it ends, or is damaged, before any data chunk")


def _framing_of(header: _Header, request: Request) -> Framing | None:
    """Return None if the samples are compressed."""
    if header.fmt is None or len(header.fmt) < 16:
        raise ValueError("its fmt chunk is missing or cut short")
    tag, channels, rate, byte_rate, frame, bits = struct.unpack_from(
        header.order + "HHIIHH", header.fmt
    )
    if tag == _EXTENSIBLE:
        if len(header.fmt) < 28:
            raise ValueError("its extensible fmt chunk is cut short")
        tag = struct.unpack_from(header.order + "I", header.fmt, 24)[0]
    if tag not in (_PCM, _FLOAT):
        return None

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
    name = f"WAV, {bits}-bit {'float' if tag == _FLOAT else 'integer'}"

    def opened(samples: Reader) -> Opened:
        return Opened(
            samples, name, channel, float(rate) or None, centre, channels=numbers(channels)
        )

    return Framing(encoding, channels, picked, opened)


def _auxi_centre(header: _Header) -> float | None:
    auxi = header.auxi or b""
    is_xml = auxi.lstrip(b"\xff\xfe\xef\xbb\xbf").startswith(b"<")  # as some programs write it
    if len(auxi) < _AUXI_CENTRE + 4 or is_xml:
        return None
    return float(struct.unpack_from(header.order + "I", auxi, _AUXI_CENTRE)[0])

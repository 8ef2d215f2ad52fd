"""What each segment of a TDMS file says of one channel. npTDMS keeps only the last word."""

import io
import struct
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

_LEAD_IN = 28
_HAS_METADATA, _HAS_NEW_LIST, _BIG_ENDIAN = 1 << 1, 1 << 2, 1 << 6
_NO_DATA, _AS_BEFORE = 0xFFFFFFFF, 0
_SCALER_BYTES = {0x1269: 20, 0x126A: 17, 0x1369: 17}  # of DAQmx, by the kind of its index
_STRING, _TIME = 0x20, 0x44
_NUMBERS = {
    **dict(enumerate("bhiqBHIQfd", 1)),
    0x19: "f",
    0x1A: "d",
    0x21: "?",
    0x08000C: "2f",
    0x10000D: "2d",
    _TIME: "16s",
}


class Segment(NamedTuple):
    first: int
    """The number of the channel's first sample in it."""
    length: int
    properties: dict[str, Any]
    """Those that it sets. A time is a pair: seconds, and their fraction."""


class _Data(NamedTuple):
    """Of an object in each chunk."""

    values: int = 0
    size: int = 0
    is_shared: bool = False
    """DAQmx's channels all give the size of the buffers that they share."""


class _Metadata:
    def __init__(self, content: bytes, order: str) -> None:
        self._stream, self._order = io.BytesIO(content), order

    def take(self, layout: str = "I") -> Any:
        layout = self._order + layout
        return struct.unpack(layout, self._stream.read(struct.calcsize(layout)))[0]

    def text(self) -> str:
        return self._stream.read(self.take()).decode(errors="replace")

    def data(self, index: int) -> _Data:
        kind, _, count = self.take(), self.take(), self.take("Q")
        if index in _SCALER_BYTES:
            self._stream.read(self.take() * _SCALER_BYTES[index])
            return _Data(count, count * sum(self.take() for _ in range(self.take())), True)
        size = self.take("Q") if kind == _STRING else count * struct.calcsize(_NUMBERS[kind])
        return _Data(count, size)

    def value(self) -> Any:
        if (kind := self.take()) == _STRING:
            return self.text()
        if kind != _TIME:
            return self.take(_NUMBERS[kind])
        if self._order == ">":
            return self.take("q"), self.take("Q") / 2**64
        return (self.take("Q") / 2**64, self.take("q"))[::-1]


def segments_of(file: IO[bytes], channel: str) -> Iterator[Segment]:
    """``channel`` is a path, as the file has it."""
    size, at, first = file.seek(0, io.SEEK_END), 0, 0
    known: dict[str, _Data] = {}
    present: dict[str, _Data] = {}
    while at < size and file.seek(at) == at and len(head := file.read(_LEAD_IN)) == _LEAD_IN:
        order, own = ">" if head[4] & _BIG_ENDIAN else "<", dict[str, Any]()
        length, described = struct.unpack_from(f"{order}2Q", head, 12)
        if (length := min(length, size - at - _LEAD_IN)) < described:
            return
        if head[4] & _HAS_METADATA:
            metadata = _Metadata(file.read(described), order)
            present = {} if head[4] & _HAS_NEW_LIST else present
            for _ in range(metadata.take()):
                path, index = metadata.text(), metadata.take()
                if index not in (_NO_DATA, _AS_BEFORE):
                    known[path] = metadata.data(index)
                present[path] = _Data() if index == _NO_DATA else known[path]
                properties = {metadata.text(): metadata.value() for _ in range(metadata.take())}
                own = properties if path == channel else own
        shared = max((each.size for each in present.values() if each.is_shared), default=0)
        chunk = shared or sum(each.size for each in present.values())
        count = present.get(channel, _Data()).values * (length - described) // max(chunk, 1)
        yield Segment(first, count, own)
        at, first = at + _LEAD_IN + length, first + count

"""netCDF-3, whose arrays lie uncompressed behind a header. netCDF-4 is HDF5."""

import functools
import math
from collections.abc import Callable
from typing import IO, Any, NamedTuple, TypeVar

import numpy as np

from dsft._files.containers.metadata import DEFAULT_FILLS, open_variable
from dsft._files.containers.variables import Variable
from dsft._files.opened import File, Opened, Request
from dsft._files.uncompressed import Layout, Uncompressed, packed_axes
from dsft._signals.reader import Reader

_T = TypeVar("_T")

_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12

# By version, the bytes of a count and of an offset.
_WIDTHS = {b"CDF\1": (4, 4), b"CDF\2": (4, 8), b"CDF\5": (8, 8)}


class _Entry(NamedTuple):
    dimensions: list[int]
    attributes: dict[str, Any]
    dtype: np.dtype[Any]
    offset: int


def _padded(size: int) -> int:
    return -(-size // 4) * 4


class _Header:
    def __init__(self, stream: IO[bytes], size: int) -> None:
        self._stream, self._size = stream, size
        if (magic := self._bytes(4)) not in _WIDTHS:
            raise ValueError(f"it is of no version of netCDF that dsft knows: {magic!r}")
        self._count_width, self._offset_width = _WIDTHS[magic]
        records = self._count()
        self.records = None if records == 256**self._count_width - 1 else records
        """None if the writer could not go back to say."""
        self.dimensions = list(self._named(_DIMENSIONS, self._count).items())
        self.attributes = self._named(_ATTRIBUTES, self._values)
        self.entries = self._named(_VARIABLES, self._entry)

    def _bytes(self, count: int) -> bytes:
        if self._stream.tell() + _padded(count) > self._size:
            raise ValueError("its header is damaged or cut short")
        return self._stream.read(_padded(count))[:count]

    def _number(self, width: int = 4) -> int:
        return int.from_bytes(self._bytes(width))

    def _count(self) -> int:
        return self._number(self._count_width)

    def _text(self, count: int) -> str:
        return self._bytes(count).decode(errors="replace").rstrip("\0")

    def _named(self, tag: int, item: Callable[[], _T]) -> dict[str, _T]:
        if (found := (self._number(), count := self._count())) not in ((tag, count), (0, 0)):
            raise ValueError(f"its header is damaged: a list has the tag {found[0]}")
        items = {}
        for _ in range(count):
            if not (name := self._text(self._count())):
                raise ValueError("its header is damaged: a name is empty")
            items[name] = item()
        return items

    def _dtype(self) -> np.dtype[Any]:
        if (code := self._number()) not in _TYPES:
            raise ValueError(f"its header is damaged: there is no type {code}")
        return np.dtype(">" + _TYPES[code])

    def _values(self) -> Any:
        dtype, count = self._dtype(), self._count()
        if dtype.kind == "S":
            return self._text(count)
        return np.frombuffer(self._bytes(count * dtype.itemsize), dtype).astype(dtype.str[1:])

    def _entry(self) -> _Entry:
        listed = self._bytes(self._count() * self._count_width)
        dimensions = np.frombuffer(listed, f">u{self._count_width}").tolist()
        if len(dimensions) > 1024 or max(dimensions, default=-1) >= len(self.dimensions):
            raise ValueError("its header is damaged: a variable has a dimension that it lacks")
        attributes, dtype = self._named(_ATTRIBUTES, self._values), self._dtype()
        self._count()  # its size, which a large one does not fit
        return _Entry(dimensions, attributes, dtype, self._number(self._offset_width))


def _reader(
    file: File, entry: _Entry, axes: list[tuple[int, int]], axis: int, picked: list[int]
) -> Reader:
    return Uncompressed(file, Layout.of_array(entry.offset, entry.dtype, axes, axis, picked))


def _variable(
    file: File, entry: _Entry, axes: list[tuple[int, int]], names: tuple[str, ...]
) -> Variable:
    open = functools.partial(_reader, file, entry, axes)
    fill = DEFAULT_FILLS.get(entry.dtype.str[1:])
    return Variable(
        tuple(length for length, _ in axes),
        entry.dtype.newbyteorder("="),
        lambda: open(0, [0]).read_all(),
        open,
        ({"_FillValue": fill} if fill else {}) | entry.attributes,
        names,
    )


def open_netcdf(request: Request) -> Opened:
    size = request.file.stat().st_size
    with request.file.open("rb") as stream:
        if stream.read(3) != b"CDF":
            from dsft._files.containers.hdf5 import open_hdf5

            return open_hdf5(request)
        stream.seek(0)
        header = _Header(stream, size)
    entries = header.entries
    shapes = {name: [header.dimensions[i][1] for i in entries[name].dimensions] for name in entries}
    # A first dimension of length 0 counts the records, in which such variables take turns.
    slabs = {
        name: math.prod(shape[1:]) * entries[name].dtype.itemsize
        for name, shape in shapes.items()
        if shape[:1] == [0]
    }
    record = sum(slabs.values() if len(slabs) == 1 else map(_padded, slabs.values()))
    first = min((entries[name].offset for name in slabs), default=size)
    records = max(0, size - first) // max(record, 1) if header.records is None else header.records
    variables = {}
    for name, entry in entries.items():
        axes = packed_axes(shapes[name], entry.dtype.itemsize)
        if name in slabs:
            axes[0] = records, record
        end = entry.offset + entry.dtype.itemsize + sum((n - 1) * stride for n, stride in axes)
        if end > size and all(n for n, _ in axes):
            raise ValueError(f"its header promises {end} bytes, and the file is cut short")
        if entry.dtype.kind != "S":
            names = tuple(header.dimensions[i][0] for i in entry.dimensions)
            variables[name] = _variable(request.file, entry, axes, names)
    return open_variable(request, "netCDF-3", variables, {"": header.attributes})

"""Uncompressed samples in a file, read and converted only where they are asked for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.system import LocalFile
from dsft._files.opened import File, Opened
from dsft._signals import costs
from dsft._signals.reader import Reader, join_parts

# Samples this near each other are read together, and no more than this much at once.
_PAGE_BYTES = 2**12
_BYTES_AT_ONCE = 2**23


@dataclass(frozen=True)
class Encoding:
    """One stored number. Its value is ``(stored - zero) * scale``."""

    dtype: np.dtype[Any]
    width: int
    """In bytes. An integer narrower than its dtype is that dtype's high bytes."""
    zero: float = 0
    scale: float = 1

    @classmethod
    def plain(cls, dtype: Any) -> "Encoding":
        return cls(np.dtype(dtype), np.dtype(dtype).itemsize)

    @classmethod
    def full_scale(
        cls, kind: str, width: int, order: str = "<", zero: float | None = None
    ) -> "Encoding":
        """Return floats as they are, and integers scaled to between -1 and 1."""
        size = 1 << (width - 1).bit_length()
        dtype = np.dtype(f"{order}{kind}{size}")
        if kind == "f":
            return cls(dtype, width)
        half = 2.0 ** (8 * size - 1) if zero is None else zero
        return cls(dtype, width, half if kind == "u" else 0, 1 / half)

    @property
    def stored_type(self) -> np.dtype[Any]:
        return np.dtype(f"V{self.width}") if self.width < self.dtype.itemsize else self.dtype

    @property
    def is_full_scale(self) -> bool:
        return self.scale != 1 and self.dtype.kind in "iu"

    def decode(self, stored: NDArray[Any]) -> NDArray[Any]:
        if self.width < self.dtype.itemsize:
            wide = np.zeros((*stored.shape, self.dtype.itemsize), np.uint8)
            high = slice(self.width) if self.dtype.str[0] == ">" else slice(-self.width, None)
            wide[..., high] = np.ascontiguousarray(stored)[..., None].view(np.uint8)
            stored = wide.view(self.dtype)[..., 0]
        if self.scale == 1 and not self.zero:
            return stored.astype(self.dtype.newbyteorder("="), copy=not stored.flags.writeable)
        values: NDArray[Any] = stored.astype(np.float64)
        if self.zero:
            values -= self.zero
        values *= self.scale
        return values


@dataclass(frozen=True)
class Layout:
    """Sample j has its parts, one or I and Q, at ``offset + j * stride + part * part_stride``."""

    offset: int
    length: int
    stride: int
    encoding: Encoding
    parts: int = 1
    part_stride: int = 0

    @classmethod
    def interleaved(
        cls, offset: int, size: int, encoding: Encoding, channels: int, picked: Sequence[int]
    ) -> "Layout":
        frame = channels * encoding.width
        start = offset + picked[0] * encoding.width
        return cls(start, size // frame, frame, encoding, len(picked), encoding.width)

    @classmethod
    def of_array(
        cls,
        offset: int,
        dtype: np.dtype[Any],
        axes: Sequence[tuple[int, int]],
        axis: int,
        picked: Sequence[int],
    ) -> "Layout":
        """``axes`` holds each one's length and stride. ``axis`` counts only the long ones."""
        long = [*(each for each in axes if each[0] != 1), *[(1, dtype.itemsize)] * 2]
        (length, stride), (_, across) = long[axis], long[1 - axis]
        start = offset + picked[0] * across
        return cls(start, length, stride, Encoding.plain(dtype), len(picked), across)


class Framing(NamedTuple):
    """Interleaved channels, of which one or two are the signal."""

    encoding: Encoding
    channels: int
    picked: Sequence[int]
    opened: Callable[[Reader], Opened]

    @property
    def size(self) -> int:
        """Of a frame, in bytes."""
        return self.channels * self.encoding.width

    def layout(self, offset: int, size: int) -> Layout:
        return Layout.interleaved(offset, size, self.encoding, self.channels, self.picked)


def packed_axes(shape: Sequence[int], item: int) -> list[tuple[int, int]]:
    """Return each one's length and stride, where the last runs fastest."""
    return [(size, item * math.prod(shape[i + 1 :])) for i, size in enumerate(shape)]


class Uncompressed(Reader):
    """One or more stretches of a file, end to end."""

    def __init__(self, file: File, *layouts: Layout) -> None:
        self._file = LocalFile(file) if isinstance(file, Path) else file
        self._layouts = [layout for layout in layouts if layout.length > 0]
        if not self._layouts:
            raise ValueError("it holds no samples")
        self._firsts = np.cumsum([0, *(layout.length for layout in self._layouts)])
        self.length = int(self._firsts[-1])
        self.is_real = layouts[0].parts == 1 and layouts[0].encoding.dtype.kind != "c"
        self.is_full_scale = layouts[0].encoding.is_full_scale
        is_remote = not isinstance(file, Path) and file.facts.has_ranges
        self.costs = costs.remote(layouts[0].stride) if is_remote else costs.IN_FILE

    def _runs(self, layout: Layout, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        """Return runs of one stretch, end to end, that are few enough to hold at once."""
        encoding = layout.encoding
        is_planar = layout.part_stride > layout.stride
        offsets = layout.offset + starts * layout.stride
        size = (width - 1) * layout.stride + encoding.width
        if is_planar:
            offsets = offsets[:, None] + layout.part_stride * np.arange(layout.parts)
            strides = (layout.parts * size, layout.stride, size)
        else:
            size += (layout.parts - 1) * layout.part_stride
            strides = (size, layout.stride, layout.part_stride)
        spans = self._file.spans(offsets.ravel().tolist(), size)
        stored = np.ndarray(
            (len(starts), width, layout.parts), encoding.stored_type, spans.data, 0, strides
        )
        return join_parts(encoding.decode(stored.reshape(-1, layout.parts)))

    def _windows(self, layout: Layout, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        longest = max(1, _BYTES_AT_ONCE // layout.stride)
        if layout.stride > 2 * _PAGE_BYTES:  # most of a run would be other data
            starts, width, longest = np.add.outer(starts, np.arange(width)).ravel(), 1, _PAGE_BYTES
        if width <= longest:
            count = longest // width
            pieces = [
                self._runs(layout, starts[i : i + count], width)
                for i in range(0, len(starts), count)
            ]
        else:
            pieces = [
                self._runs(layout, start + at, min(longest, width - at))
                for start in starts[:, None]
                for at in range(0, width, longest)
            ]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def _take(self, layout: Layout, indices: NDArray[np.int64]) -> NDArray[Any]:
        """Read the pages that hold these samples, a batch at a time."""
        page = min(layout.length, max(1, _PAGE_BYTES // layout.stride))
        order = np.argsort(indices, kind="stable")
        rising = indices[order]
        is_new = np.append(True, np.diff(rising // page) > 0)
        firsts, pages = np.flatnonzero(is_new), np.cumsum(is_new) - 1
        starts = np.minimum(rising[firsts] // page * page, layout.length - page)
        places = pages * page + rising - starts[pages]
        count = max(1, _BYTES_AT_ONCE // (page * layout.stride))
        pieces = [
            self._runs(layout, starts[i * count : (i + 1) * count], page)[some - i * count * page]
            for i, some in enumerate(np.split(places, firsts[count::count]))
        ]
        samples = np.empty(len(indices), pieces[0].dtype)
        samples[order] = np.concatenate(pieces)
        return samples

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        if len(self._layouts) == 1:
            return self._take(self._layouts[0], indices)
        stretches = np.searchsorted(self._firsts, indices, side="right") - 1
        order = np.argsort(stretches, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(stretches[order])) + 1)
        pieces = [
            self._take(
                self._layouts[stretches[group[0]]],
                indices[group] - self._firsts[stretches[group[0]]],
            )
            for group in groups
        ]
        samples = np.empty(len(indices), pieces[0].dtype)
        samples[order] = np.concatenate(pieces)
        return samples

    def windows(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        if len(self._layouts) > 1:
            return super().windows(starts, width)
        return self._windows(self._layouts[0], starts, width)

    def block(self, start: int, stop: int) -> NDArray[Any]:
        first, last = np.searchsorted(self._firsts, [start, stop - 1], side="right") - 1
        pieces = []
        for layout, origin in zip(
            self._layouts[first : last + 1], self._firsts[first:], strict=False
        ):
            begin, end = max(0, start - int(origin)), min(layout.length, stop - int(origin))
            pieces.append(self._windows(layout, np.array([begin]), end - begin))
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

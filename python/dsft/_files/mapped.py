"""Uncompressed samples in a file, mapped and converted only where they are read."""

import functools
import mmap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsft._signals.costs import MAPPED
from dsft._signals.reader import Reader, join_parts

# Linux reads ahead no more than about this much for one hint.
_HINT_BYTES = 2**17

# Pages stay mapped, and count as this process's memory, until this much has been touched.
_RESIDENT_BYTES = 2**25
_FAULT_BYTES = 2**16  # a fault maps the cached pages around it as well
_SAMPLES_AT_ONCE = 2**20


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

    def decode(self, stored: NDArray[Any]) -> NDArray[Any]:
        if self.width < self.dtype.itemsize:
            wide = np.zeros((*stored.shape, self.dtype.itemsize), np.uint8)
            high = slice(self.width) if self.dtype.str[0] == ">" else slice(-self.width, None)
            wide[..., high] = np.ascontiguousarray(stored)[..., None].view(np.uint8)
            stored = wide.view(self.dtype)[..., 0]
        if self.scale == 1:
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


class Mapped(Reader):
    """One or more stretches of a file, end to end."""

    costs = MAPPED

    def __init__(self, path: Path, *layouts: Layout) -> None:
        self._path = path.resolve()
        self._layouts = [layout for layout in layouts if layout.length > 0]
        if not self._layouts:
            raise ValueError("it holds no samples")
        self._firsts = np.cumsum([0, *(layout.length for layout in self._layouts)])
        self.length = int(self._firsts[-1])
        self.is_real = layouts[0].parts == 1 and layouts[0].encoding.dtype.kind != "c"
        self._touched = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Mapped, (self._path, *self._layouts)

    @functools.cached_property
    def _map(self) -> mmap.mmap:
        with self._path.open("rb") as file:
            mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        mapping.madvise(mmap.MADV_RANDOM)
        return mapping

    def _view(self, layout: Layout) -> NDArray[Any]:
        # Touching a page past the end of a file would kill the process.
        encoding = layout.encoding
        end = (
            layout.offset
            + (layout.length - 1) * layout.stride
            + (layout.parts - 1) * layout.part_stride
            + encoding.width
        )
        if min(self._map.size(), len(self._map)) < end:
            raise OSError(f"{self._path} has shrunk since it was opened; load it again")
        is_packed = encoding.width < encoding.dtype.itemsize
        dtype = np.dtype(f"V{encoding.width}") if is_packed else encoding.dtype
        shape, strides = (layout.length, layout.parts), (layout.stride, layout.part_stride)
        return np.ndarray(shape, dtype, self._map, layout.offset, strides)

    def _fetch(self, layout: Layout, firsts: NDArray[np.int64], lasts: NDArray[np.int64]) -> None:
        """Ask for all these runs at once, so that the disk can work on many together."""
        is_planar = layout.part_stride > layout.stride
        for part in range(layout.parts if is_planar else 1):
            offset = layout.offset + part * layout.part_stride
            begins = (offset + firsts * layout.stride) // mmap.PAGESIZE * mmap.PAGESIZE
            ends = np.minimum(offset + (lasts + 1) * layout.stride, len(self._map))
            for begin, end in zip(begins.tolist(), ends.tolist(), strict=True):
                for at in range(begin, end, _HINT_BYTES):
                    self._map.madvise(mmap.MADV_WILLNEED, at, min(_HINT_BYTES, end - at))

    def _decode(self, layout: Layout, stored: NDArray[Any], touched: int) -> NDArray[Any]:
        samples = join_parts(layout.encoding.decode(stored))
        self._touched += touched
        if self._touched > _RESIDENT_BYTES:
            self._map.madvise(mmap.MADV_DONTNEED)
            self._touched = 0
        return samples

    def _take(self, layout: Layout, indices: NDArray[np.int64]) -> NDArray[Any]:
        view = self._view(layout)
        steps = np.diff(indices)
        breaks = np.flatnonzero((steps < 0) | (steps * layout.stride > mmap.PAGESIZE)) + 1
        firsts = np.append(0, breaks)
        if len(breaks) < len(indices) // 2:  # not so in a reversed recording
            self._fetch(layout, indices[firsts], indices[np.append(breaks, len(indices)) - 1])
        touched_per_sample = layout.stride + _FAULT_BYTES * len(firsts) // len(indices)
        batch = max(1, min(_SAMPLES_AT_ONCE, _RESIDENT_BYTES // touched_per_sample))
        pieces = (indices[i : i + batch] for i in range(0, len(indices), batch))
        return np.concatenate(
            [self._decode(layout, view[piece], len(piece) * touched_per_sample) for piece in pieces]
        )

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
        layout = self._layouts[0]
        runs = sliding_window_view(self._view(layout), width, axis=0).swapaxes(1, 2)
        self._fetch(layout, starts, starts + width - 1)
        touched = width * layout.stride + _FAULT_BYTES
        batch = max(1, _RESIDENT_BYTES // touched)
        pieces = (starts[i : i + batch] for i in range(0, len(starts), batch))
        return np.concatenate(
            [
                self._decode(layout, runs[piece].reshape(-1, layout.parts), len(piece) * touched)
                for piece in pieces
            ]
        )

    def block(self, start: int, stop: int) -> NDArray[Any]:
        if len(self._layouts) > 1:
            return super().block(start, stop)
        layout = self._layouts[0]
        view = self._view(layout)
        self._fetch(layout, np.array([start]), np.array([stop - 1]))
        return self._decode(layout, view[start:stop], (stop - start) * layout.stride)

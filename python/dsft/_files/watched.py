"""A local file that is read in parts must stay the one whose header was read."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._signals.reader import Reader

# Of the file, as it was: its times would differ in a copy, and miss a quick rewriting.
_PROBES, _PROBE_BYTES = 5, 1024


class _Seen(NamedTuple):
    path: Path
    size: int
    probes: dict[int, bytes]
    """By their offsets."""

    @classmethod
    def of(cls, path: Path) -> "_Seen":
        with io.FileIO(path) as file:
            size = file.seek(0, io.SEEK_END)
            last = max(0, size - _PROBE_BYTES)
            offsets = {last * i // (_PROBES - 1) for i in range(_PROBES)}
            return cls(path.resolve(), size, {at: _read(file, at, _PROBE_BYTES) for at in offsets})

    def check(self) -> None:
        # One that is deleted may still be open, and else its reader will say so.
        with contextlib.suppress(FileNotFoundError), io.FileIO(self.path) as file:
            size = file.seek(0, io.SEEK_END)
            # A recording that is still going on updates its header.
            is_growing = size > self.size and len(self.probes) > 1
            probes = ((at, seen) for at, seen in self.probes.items() if at or not is_growing)
            if size < self.size or any(_read(file, at, len(seen)) != seen for at, seen in probes):
                change = "shrunk" if size < self.size else "changed"
                raise OSError(f"{self.path} has {change} since it was opened; load it again")


def _read(file: io.FileIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size) or b""


class Watched(Reader):
    def __init__(self, samples: Reader, path: Path) -> None:
        self._samples, self._seen = samples, _Seen.of(path)
        self.length, self.is_real, self.costs = samples.length, samples.is_real, samples.costs
        self.is_full_scale = samples.is_full_scale

    @contextlib.contextmanager
    def _unchanged(self) -> Iterator[Reader]:
        try:
            yield self._samples
        finally:  # the change may be why the reading failed
            self._seen.check()

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        with self._unchanged() as samples:
            return samples.take(indices)

    def block(self, start: int, stop: int) -> NDArray[Any]:
        with self._unchanged() as samples:
            return samples.block(start, stop)

    def windows(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        with self._unchanged() as samples:
            return samples.windows(starts, width)

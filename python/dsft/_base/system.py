"""All that differs between Linux, macOS and Windows."""

import functools
import io
import os
import weakref
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Linux reads ahead no more than about this much for one hint.
_HINT_BYTES = 2**17


class LocalFile:
    """It is not mapped: touching a map of a file that has been cut short kills the process."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()

    def __reduce__(self) -> tuple[Any, ...]:
        return LocalFile, (self._path,)

    def spans(self, offsets: list[int], size: int) -> NDArray[np.uint8]:
        """Return so many bytes from each offset. Any thread may ask."""
        spans = np.empty((len(offsets), size), np.uint8)
        if self._read_into(spans, offsets) < spans.size:
            raise OSError(f"{self._path} has shrunk since it was opened; load it again")
        return spans

    def _read_into(self, spans: NDArray[np.uint8], offsets: list[int]) -> int:
        pairs, count = zip(offsets, spans, strict=True), 0
        if hasattr(os, "preadv"):
            self._hint(offsets, spans.shape[1])
            return sum(os.preadv(self._descriptor, [span.data], at) for at, span in pairs)
        # Windows cannot delete or replace a file that is open, so none is kept open.
        with io.FileIO(self._path) as file:
            for offset, span in pairs:
                file.seek(offset)
                count += file.readinto(span.data) or 0
        return count

    @functools.cached_property
    def _descriptor(self) -> int:
        descriptor = os.open(self._path, os.O_RDONLY)
        weakref.finalize(self, os.close, descriptor)
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_RANDOM)
        return descriptor

    def _hint(self, offsets: list[int], size: int) -> None:
        """Ask for all these spans at once, so that the disk can work on many together."""
        if hasattr(os, "posix_fadvise"):
            for offset in offsets:
                for at in range(0, size, _HINT_BYTES):
                    length = min(_HINT_BYTES, size - at)
                    os.posix_fadvise(self._descriptor, offset + at, length, os.POSIX_FADV_WILLNEED)

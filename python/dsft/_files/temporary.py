"""Temporary files, and the limit on their size."""

import atexit
import shutil
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._signals.reader import Reader


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():  # Windows keeps a file that a library still has open
        atexit.register(shutil.rmtree, folder, ignore_errors=True)


class Folder:
    """It lasts as long as this object, and not as long as its pickles."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="dsft-"))
        weakref.finalize(self, _remove, self.path)


class Room:
    """What one more file may take."""

    def __init__(self, folder: Path) -> None:
        self._most = shutil.disk_usage(folder).free // 2

    def check(self, size: int) -> None:
        if size > self._most:
            raise MemoryError(
                f"the input takes more than half of the free space in {tempfile.gettempdir()}; "
                "set TMPDIR to a larger disk"
            )


class Copied(Reader):
    """The samples in a download. Another process makes its own, when it first reads."""

    def __init__(self, samples: Reader, again: Callable[[], tuple[Reader, object]]) -> None:
        """``again`` gives the samples, and what keeps their files."""
        self._held: tuple[Reader, object] | None = samples, None
        self._again = again
        self.length, self.is_real, self.costs = samples.length, samples.is_real, samples.costs
        self.is_full_scale = samples.is_full_scale

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_held": None}

    @property
    def _samples(self) -> Reader:
        self._held = self._held or self._again()
        return self._held[0]

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        return self._samples.take(indices)

    def block(self, start: int, stop: int) -> NDArray[Any]:
        return self._samples.block(start, stop)

    def windows(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        return self._samples.windows(starts, width)

"""All that differs between Linux, macOS and Windows."""

import contextlib
import ctypes
import functools
import io
import os
import sys
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Linux reads ahead no more than about this much for one hint.
_HINT_BYTES = 2**17


_STATM = Path("/proc/self/statm")


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def memory_limits() -> Iterator[int]:
    """Yield bounds on the bytes that this process may still take. There is always one."""
    if sys.platform == "win32":
        # MEMORYSTATUSEX: its own size, and then the total and the free of three kinds of memory.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        yield from status[2::2]
    else:
        page = os.sysconf("SC_PAGE_SIZE")
        yield int(os.sysconf("SC_PHYS_PAGES") * page * _free_share())
        yield from _room_in_rlimits(page)


def _free_share() -> float:
    """As macOS's memory_pressure gives it. Other systems have no such figure."""
    percent, size = ctypes.c_int(), ctypes.c_size_t(ctypes.sizeof(ctypes.c_int))
    ask = getattr(ctypes.CDLL(None), "sysctlbyname", None)
    name, nothing = b"kern.memorystatus_level", ctypes.c_size_t(0)
    if ask is None or ask(name, ctypes.pointer(percent), ctypes.pointer(size), None, nothing):
        return 1
    return percent.value / 100 or 1


def _room_in_rlimits(page: int) -> Iterator[int]:
    import resource

    for limit, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (cap := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
            used = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            used *= 1 if sys.platform == "darwin" else 1024
            with contextlib.suppress(OSError):
                used = page * int(_STATM.read_text().split()[column])
            yield cap - used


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

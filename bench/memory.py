"""The peak memory of one call."""

import ctypes
import multiprocessing
from collections.abc import Callable
from pathlib import Path
from typing import Any


def peak_megabytes(call: Callable[[], Any]) -> float:
    """Return by how much the call raises the memory of a fresh copy of this process (on Linux)."""

    def kilobytes(field: str) -> int:
        return int(Path("/proc/self/status").read_text().split(field + ":")[1].split()[0])

    def measure() -> None:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        before = kilobytes("VmRSS")
        call()
        answer.put((kilobytes("VmHWM") - before) / 1000)

    context = multiprocessing.get_context("fork")
    answer = context.SimpleQueue()
    context.Process(target=measure).start()
    return float(answer.get())

"""A progress bar on a terminal, for work that takes more than a moment."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._signals.reader import Reader
from dsft._signals.taken import Taken

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_WIDTH = 30
_SLIDER = 6


class Counted(Reader):
    """A signal that counts the samples read from it."""

    def __init__(self, signal: Reader) -> None:
        self._signal = signal
        self.length, self.is_real, self.costs = signal.length, signal.is_real, signal.costs
        self.sample_rate, self.center_frequency = signal.sample_rate, signal.center_frequency
        self.samples_read = 0
        self.streamed_to = 0

    def taken(self) -> Taken | None:
        return self._signal.taken()

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        self.samples_read += len(indices)
        self.streamed_to = 0
        return self._signal.take(indices)

    def windows(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        self.samples_read += len(starts) * width
        self.streamed_to = 0
        return self._signal.windows(starts, width)

    def block(self, start: int, stop: int) -> NDArray[Any]:
        self.samples_read += stop - start
        self.streamed_to = stop
        return self._signal.block(start, stop)


def _bar(label: str, counted: Counted | None, seconds: float) -> str:
    if counted and 0 < counted.streamed_to < counted.length:
        share = counted.streamed_to / counted.length
        return f"reading all [{'#' * int(share * _WIDTH):{_WIDTH}}] {share:.0%}, {seconds:.0f} s"
    # A search does not know its end.
    position = int(seconds / _REDRAW_SECONDS) % (_WIDTH - _SLIDER)
    read = f"{counted.samples_read:,} samples, " if counted else ""
    return f"{label} [{' ' * position + '#' * _SLIDER:{_WIDTH}}] {read}{seconds:.0f} s"


@contextlib.contextmanager
def progress(label: str, counted: Counted | None = None) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()

    def draw() -> None:
        start = time.monotonic()
        if done.wait(_QUIET_SECONDS):
            return
        while not done.wait(_REDRAW_SECONDS):
            print(
                f"\r\x1b[K{_bar(label, counted, time.monotonic() - start)}",
                end="",
                file=sys.stderr,
                flush=True,
            )
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()

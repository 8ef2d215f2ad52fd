"""Bytes that can be read only once and in order, as those of a pipe."""

import io
import itertools
import queue
import threading
from collections.abc import Callable, Generator, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

_PIECE = 2**20
_POLL_SECONDS = 0.2  # on Windows, Ctrl-C does not end a wait


class Incoming:
    def __init__(self, source: Any) -> None:
        """``source`` is a binary file object, or an iterable of bytes."""
        self._held = memoryview(b"")
        self._more: Callable[[int], Any]
        self._into: Callable[[memoryview], int | None] | None = None
        if isinstance(source, io.TextIOBase):
            raise TypeError("the file is open as text; open it with 'rb', or give its buffer")
        if type(source) is io.BufferedReader:
            # A thread that waits in its buffer would keep it from being closed, even at exit.
            self._held, self._into = (
                memoryview(source.read1(len(source.peek()))),
                source.raw.readinto,
            )
        elif hasattr(source, "read"):
            self._more = getattr(source, "read1", source.read)
        else:
            blocks = (each for each in source if len(each))
            self._more = lambda _: next(blocks, b"")
        self.is_a_file = hasattr(source, "read")
        self._ends_after: tuple[int, Callable[[bytes], bool]] | None = None

    def _some(self, out: memoryview) -> int:
        if not self._held and self._into is not None:
            count = self._into(out)
        elif self._held or (more := self._more(min(len(out), _PIECE))) is not None:
            self._held = self._held or memoryview(memoryview(more).tobytes())
            count = min(len(out), len(self._held))
            out[:count], self._held = self._held[:count], self._held[count:]
        else:
            count = None
        if count is None:
            raise ValueError("the file does not wait for its bytes; open it in blocking mode")
        return count

    def fill(self, buffer: Any, is_wanted: Callable[[], bool] = lambda: True) -> int:
        """Return the count of bytes, which is short only at the end."""
        out, done = memoryview(buffer), 0
        while done < len(out) and is_wanted():
            if self._ends_after is None:
                count = self._some(out[done:])
            else:
                count = self._some_before_the_end(out[done:], *self._ends_after)
            if not count:
                break
            done += count
        return done

    def _some_before_the_end(
        self, out: memoryview, left: int, is_end: Callable[[bytes], bool]
    ) -> int:
        if left:
            count = self._some(out[:left])
            self._ends_after = left - count, is_end
            return count
        self._ends_after = None
        if is_end(self.peek(9)):
            self._held, self._into, self._more = memoryview(b""), None, lambda _: b""
        return self._some(out)

    def may_end_after(self, count: int, is_end: Callable[[bytes], bool]) -> None:
        """``is_end`` judges the few bytes that come then."""
        self._ends_after = count, is_end

    def read(self, count: int) -> bytes:
        buffer = bytearray()
        while len(buffer) < count and (
            size := self.fill(piece := bytearray(min(count - len(buffer), _PIECE)))
        ):
            buffer += piece[:size]
        return bytes(buffer)

    def peek(self, count: int) -> bytes:
        start = self.read(count)
        self._held = memoryview(start + self._held)
        return start

    def skip(self, count: int) -> None:
        while count > 0 and (piece := self.read(min(count, _PIECE))):
            count -= len(piece)

    def pieces(self, sizes: Iterable[int], largest: int) -> Generator[Bytes, None, None]:
        """Yield so many bytes each time. A piece is overwritten when the next is asked for."""
        buffer = np.empty(largest, np.uint8)
        for size in sizes:
            if count := self.fill(buffer[:size]):
                yield buffer[:count]
            if count < size:
                return

    def pieces_ahead(self, sizes: Iterable[int], largest: int) -> Generator[Bytes, None, None]:
        """The same, while a thread reads the next: a receiver drops what nobody takes in time."""
        full: queue.SimpleQueue[Bytes | BaseException | None] = queue.SimpleQueue()
        free, is_over = threading.Semaphore(2), threading.Event()

        def read() -> None:
            try:
                buffers = itertools.cycle(np.empty((2, largest), np.uint8))
                for size, buffer in zip(sizes, buffers, strict=False):
                    free.acquire()
                    if count := self.fill(buffer[:size], lambda: not is_over.is_set()):
                        full.put(buffer[:count])
                    if count < size:
                        break
                full.put(None)
            except BaseException as error:
                full.put(error)

        threading.Thread(target=read, daemon=True).start()
        try:
            while True:
                try:
                    piece = full.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                if piece is None:
                    return
                if isinstance(piece, BaseException):
                    raise piece
                yield piece
                free.release()
        finally:
            is_over.set()
            free.release()

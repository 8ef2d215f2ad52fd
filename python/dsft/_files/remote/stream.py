"""A file object over anything that gives spans of bytes."""

import io
from collections.abc import Callable
from typing import Any


class Stream(io.RawIOBase):
    def __init__(self, read: Callable[[int, int], bytes], size: int) -> None:
        """``read`` takes a start and a stop."""
        super().__init__()
        self._bytes, self._size, self._at = read, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if (place := offset + (0, self._at, self._size)[whence]) < 0:
            raise OSError("a seek to before the start of the file")
        self._at = place
        return place

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        count = max(0, min(len(view), self._size - self._at))
        if count:
            view[:count] = self._bytes(self._at, self._at + count)
        self._at += count
        return count

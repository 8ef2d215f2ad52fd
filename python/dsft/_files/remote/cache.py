"""The bytes that have been fetched, up to a limit."""

import bisect
import operator
from collections import deque

Span = tuple[int, int]

MOST_BYTES = 2**28

# Pieces this long come from a pass, and go first, so that a search's windows outlast it.
_LONG = 2**20
_BOOKKEEPING = 200

_start_of = operator.itemgetter(0)


class Cache:
    """The pieces of a file never overlap."""

    def __init__(self) -> None:
        self._files: dict[str, list[tuple[int, bytes]]] = {}
        self._short: deque[tuple[str, int]] = deque()
        self._long: deque[tuple[str, int]] = deque()
        self._size = 0

    def add(self, path: str, start: int, content: bytes) -> None:
        bisect.insort(self._files.setdefault(path, []), (start, content), key=_start_of)
        (self._long if len(content) >= _LONG else self._short).append((path, start))
        self._size += len(content) + _BOOKKEEPING

    def trim(self) -> None:
        while self._size > MOST_BYTES:
            # The newest long ones have been read ahead.
            is_long = len(self._long) * _LONG > MOST_BYTES // 4 or not self._short
            path, start = (self._long if is_long else self._short).popleft()
            pieces = self._files[path]
            _, content = pieces.pop(bisect.bisect_left(pieces, start, key=_start_of))
            self._size -= len(content) + _BOOKKEEPING
            if not pieces:
                del self._files[path]

    def _within(self, path: str, start: int, stop: int) -> list[tuple[int, bytes]]:
        pieces = self._files.get(path, [])
        first = max(0, bisect.bisect_right(pieces, start, key=_start_of) - 1)
        return pieces[first : bisect.bisect_left(pieces, stop, key=_start_of)]

    def lacking(self, path: str, start: int, stop: int) -> list[Span]:
        spans = []
        for at, content in self._within(path, start, stop):
            if at > start:
                spans.append((start, at))
            start = max(start, at + len(content))
        return [*spans, (start, stop)] if start < stop else spans

    def read(self, path: str, start: int, stop: int) -> bytes:
        """Return bytes of which none is lacking."""
        return b"".join(
            memoryview(content)[max(0, start - at) : stop - at]
            for at, content in self._within(path, start, stop)
        )

    def whole(self, path: str) -> bytes | None:
        """For a file that was added in one piece."""
        return self._files[path][0][1] if path in self._files else None

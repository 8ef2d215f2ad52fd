"""Lets a library that reads one thing at a time have its reads fetched together.

Each of many steps is tried, and fails at the first thing that is not here. What they all lack is
fetched in one round, and they are tried again. So a tree costs a round a level, however many paths
are followed through it, and no library waits for the network while it holds its lock.
"""

import abc
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, TypeVar

from dsft._files.remote.cache import Span
from dsft._files.remote.file import RemoteFile, read_together
from dsft._files.remote.stream import Stream

_T = TypeVar("_T")
_Need = TypeVar("_Need", bound=Hashable)

# A small read is mostly of a header, whose next part lies just behind it.
_LEAST_READ = 2**13


class _NotHereError(Exception):
    pass


class Rounds(abc.ABC, Generic[_Need]):
    def __init__(self) -> None:
        self._lacking: list[_Need] = []
        self._held: dict[_Need, Any] = {}
        self._lock = threading.RLock()

    @abc.abstractmethod
    def _fetch(self, needs: list[_Need]) -> list[Any]: ...

    def need(self, need: _Need) -> Any:
        if need not in self._held:
            self._lacking.append(need)
            raise _NotHereError
        return self._held[need]

    def run(self, steps: Sequence[Callable[[], _T]]) -> list[_T]:
        results: dict[int, _T] = {}
        with self._lock:
            try:
                while len(results) < len(steps):
                    for i, step in enumerate(steps):
                        if i not in results:
                            results.update(self._try(i, step))
                    needs, self._lacking = list(dict.fromkeys(self._lacking)), []
                    self._held.update(zip(needs, self._fetch(needs), strict=True))
            finally:
                self._lacking, self._held = [], {}
        return [results[i] for i in range(len(steps))]

    def _try(self, i: int, step: Callable[[], _T]) -> dict[int, _T]:
        """A library may turn the failure into any other, or swallow it."""
        before = len(self._lacking)
        try:
            result = step()
        except Exception as error:
            if len(self._lacking) == before and not isinstance(error, _NotHereError):
                raise
            return {}
        return {i: result} if len(self._lacking) == before else {}


class FileRounds(Rounds[Span]):
    def __init__(self, file: RemoteFile) -> None:
        super().__init__()
        self._file = file

    def stream(self) -> Stream:
        """Return the file, to be read only within steps."""
        return Stream(self._bytes, self._file.stat().st_size)

    def _bytes(self, start: int, stop: int) -> bytes:
        return self._file.known(start, stop) or bytes(self.need((start, stop)))

    def _fetch(self, needs: list[Span]) -> list[bytes]:
        ahead = [(self._file, (stop, start + _LEAST_READ)) for start, stop in needs]
        return read_together([(self._file, span) for span in needs], ahead)

"""A local copy of a remote file, with a progress bar and within the limit on temporary space."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Protocol

from dsft._base import progress
from dsft._base.errors import note
from dsft._files.remote.link import Facts, Link, changed
from dsft._files.remote.site import Job, Site
from dsft._files.temporary import Room

_BYTES_A_ROUND = 2**25


class _File(Protocol):
    site: Site
    path: str

    @property
    def name(self) -> str: ...
    @property
    def facts(self) -> Facts: ...
    def read(self, ranges: list[tuple[int, int]], watch: Callable[[], None], /) -> list[bytes]: ...


class _Download:
    def __init__(self, file: _File, copy: IO[bytes], room: Room) -> None:
        self._file, self._copy, self._room, self._size = file, copy, room, file.facts.size
        self._before, self._began = file.site.traffic.bytes, time.monotonic()
        room.check(self._size or 0)

    def show(self, share: float) -> None:
        progress.show("downloading", share, time.monotonic() - self._began)

    def _watch(self) -> None:
        fetched = self._file.site.traffic.bytes - self._before
        self.show(min(fetched / self._size, 0.99) if self._size else 0)

    def _write(self, piece: bytes) -> None:
        self._room.check(self._copy.tell() + len(piece))
        self._copy.write(piece)

    async def _from_the_start(self, link: Link) -> None:
        self._copy.truncate(self._copy.seek(0))
        await link.whole(self._file.path, self._write)
        if self._size not in (None, self._copy.tell()):
            raise changed()

    def run(self) -> None:
        file = self._file
        if self._size is None or not file.facts.has_ranges:
            note(f"the server gives no parts of {file.name}, so all of it is downloaded")
            file.site.run([Job(str(file), self._from_the_start)], self._watch)
            return
        for start in range(0, self._size, _BYTES_A_ROUND):
            self._write(*file.read([(start, min(start + _BYTES_A_ROUND, self._size))], self._watch))
            self._watch()


def download(file: _File, path: Path) -> None:
    with path.open("wb") as copy:
        work = _Download(file, copy, Room(path.parent))
        try:
            work.run()
        finally:
            work.show(1)

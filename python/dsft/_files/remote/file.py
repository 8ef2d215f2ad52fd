"""A remote file, with as much of pathlib's interface as the formats need."""

import contextlib
import io
import re
import stat
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, Literal, NamedTuple
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.system import LocalFile
from dsft._files import urls
from dsft._files.pages import is_web_page
from dsft._files.remote.cache import Span
from dsft._files.remote.download import download
from dsft._files.remote.link import (
    SEEN_BYTES,
    Facts,
    Link,
    NoRangesError,
    PassingError,
    RequestError,
)
from dsft._files.remote.secrets import may_be_sent
from dsft._files.remote.site import Job, Site, Watch
from dsft._files.remote.stream import Stream
from dsft._files.temporary import Folder
from dsft._signals.costs import REQUEST_BYTES

# Longer spans are cut, so that their parts come side by side.
_LONGEST_PART = 2**21
_LEAST_READ = 2**14
_MOST_READ_AHEAD = 2**25
_TRIES_OF_A_GUESS = 2
_AS_THEY_ARE = "/:@,="


class Status(NamedTuple):
    st_size: int
    st_mode: int = stat.S_IFREG


class RemoteFile:
    """Its name and its text hold no secret. Others are only ever found on the same site."""

    def __init__(self, site: Site, path: str, shown: str, facts: Facts | None = None) -> None:
        self.site, self.path, self._shown, self._facts = site, path, shown, facts
        pure = PurePosixPath(urls.last_part_of(shown))
        self.name, self.stem, self.suffix = pure.name, pure.stem, pure.suffix
        self._is_web = path.startswith(("http://", "https://"))
        self._folder: Folder | None = None
        self._streamed = (0, 0)

    @classmethod
    def at(cls, url: str, options: Mapping[str, Any]) -> "RemoteFile":
        site = Site(url, options)
        return cls(site, site.session.path, urls.shown(url))

    def __reduce__(self) -> tuple[Any, ...]:
        path = self.path if may_be_sent() else urls.shown(self.path)
        return RemoteFile, (self.site, path, self._shown, self._facts)

    def __str__(self) -> str:
        return self._shown

    @property
    def _parts(self) -> tuple[str, str, str]:
        return self.path.partition("?") if self._is_web else (self.path, "", "")

    def _other(self, key: str, is_inside: bool) -> "RemoteFile":
        if any(part in ("", ".", "..") or "\\" in part for part in key.split("/")):
            raise ValueError(f"it names {key!r}, which lies outside its folder")
        path, mark, query = self._parts

        def beside(whole: str, name: str) -> str:
            site, slashes, rest = whole.rpartition("://")
            rest = rest.rstrip("/")
            folder = rest if is_inside or (slashes and "/" not in rest) else rest.rpartition("/")[0]
            return f"{site}{slashes}{folder}/{name}" if folder or whole[:1] == "/" else name

        name = quote(key, _AS_THEY_ARE) if self._is_web else key
        return RemoteFile(self.site, beside(path, name) + mark + query, beside(self._shown, name))

    def __truediv__(self, key: str) -> "RemoteFile":
        return self._other(key, is_inside=True)

    def with_name(self, name: str) -> "RemoteFile":
        """A name that differs only in its ending is made from the URL, however that spells it."""
        ending, (path, mark, query) = name.removeprefix(self.stem), self._parts
        if name == self.name:
            return self
        if not (
            name != ending
            and re.fullmatch(r"\.[\w.-]*\w", ending, re.ASCII)
            and path.endswith(self.suffix)
        ):
            return self._other(name, is_inside=False)
        shown = self._shown.partition("#")[0] if self._is_web else self._shown
        path, shown = (each.removesuffix(self.suffix) + ending for each in (path, shown))
        return RemoteFile(self.site, path + mark + query, shown)

    def with_suffix(self, suffix: str) -> "RemoteFile":
        return self.with_name(self.stem + suffix)

    def resolve(self) -> "RemoteFile":
        return self

    @property
    def facts(self) -> Facts:
        if self._facts is None:
            learn_facts([self])
            facts = self.site.session.facts[self.path]
            if isinstance(facts, RequestError):
                raise OSError(facts.number, str(facts), str(self))
            self._facts = facts
        return self._facts

    @staticmethod
    def ask_for(files: Sequence["RemoteFile"]) -> None:
        """Learn in one round which of these are there."""
        learn_facts(files)

    @staticmethod
    def guess_at(files: Sequence["RemoteFile"]) -> list["RemoteFile"]:
        """Return those that are there. Servers answer all sorts of things for a name they lack."""
        learn_facts(files, are_guesses=True)
        known = (file._facts or file.site.session.facts[file.path] for file in files)
        return [
            file
            for file, facts in zip(files, known, strict=True)
            if isinstance(facts, Facts) and not is_web_page(facts.head)
        ]

    def exists(self) -> bool:
        """As `is_file`, but a refusal is an error."""
        with contextlib.suppress(FileNotFoundError):
            return self.facts is not None
        return False

    def is_file(self) -> bool:
        """Where names cannot be listed, a store refuses one that it lacks."""
        with contextlib.suppress(FileNotFoundError, PermissionError):
            return self.facts is not None
        return False

    def is_dir(self) -> bool:
        """Whether it may be one. A web server answers for a folder with a page, or not at all."""
        return not self.is_file() or self.facts.head.lstrip()[:1] == b"<"

    def stat(self) -> Status:
        size = self.facts.size
        return Status(self.local().stat().st_size if size is None else size)

    def open(self, mode: Literal["rb"]) -> BinaryIO:
        return io.BufferedReader(Stream(self.read_on, self.stat().st_size))

    def read_bytes(self) -> bytes:
        return self.read([(0, self.stat().st_size)])[0]

    def spans(self, offsets: list[int], size: int) -> NDArray[np.uint8]:
        if len(offsets) == 1:
            parts = [self.read_on(offsets[0], offsets[0] + size)]
        else:
            parts = self.read([(offset, offset + size) for offset in offsets])
        return np.frombuffer(bytearray().join(parts), np.uint8).reshape(len(offsets), size)

    def read(self, spans: Sequence[Span], watch: Watch | None = None) -> list[bytes]:
        return read_together([(self, span) for span in spans], watch=watch)

    def read_on(self, start: int, stop: int) -> bytes:
        """Return one span. If it goes on from the last, fetch as much again as has been read."""
        first, last = self._streamed
        first = first if first <= start <= last else start
        self._streamed = first, stop
        if (known := self.known(start, stop)) is not None:
            return known
        end = max(stop + min(start - first, _MOST_READ_AHEAD), start + _LEAST_READ)
        return read_together([(self, (start, stop))], [(self, (stop, end))])[0]

    def known(self, start: int, stop: int) -> bytes | None:
        """Return these bytes if they take no request."""
        if not self.facts.has_ranges:
            return LocalFile(self.local()).spans([start], stop - start).tobytes()
        _, _, _, cache, lock, _ = self.site.session
        with lock:
            is_known = not cache.lacking(self.path, start, stop)
            return cache.read(self.path, start, stop) if is_known else None

    def _requests_for(self, spans: Iterable[Span]) -> list[Span]:
        cache, merged = self.site.session.cache, list[Span]()
        size = self.stat().st_size
        lacking = (gap for a, b in spans for gap in cache.lacking(self.path, a, min(b, size)))
        for start, stop in sorted(lacking):
            first, last = merged[-1] if merged else (0, -2 * REQUEST_BYTES)
            is_near = start - last <= REQUEST_BYTES
            if start <= last or (
                is_near and cache.lacking(self.path, last, start) == [(last, start)]
            ):
                merged[-1] = first, max(last, stop)
            else:
                merged.append((start, stop))
        return [
            (at, min(at + _LONGEST_PART, stop))
            for start, stop in merged
            for at in range(start, stop, _LONGEST_PART)
        ]

    def _part(self, start: int, stop: int) -> Job:
        facts, got = self.facts, bytearray()

        async def run(link: Link) -> bytes:
            while (at := start + len(got)) < stop:  # a cut reply is taken up where it ended
                await link.part(self.path, facts, at, stop, got.extend)
                if start + len(got) == at:
                    raise PassingError("the server breaks off its reply")
            return bytes(got)

        return Job(str(self), run)

    def _confirmation(self) -> Job:
        facts = self.facts
        return Job(str(self), lambda link: link.confirm(self.path, facts))

    @property
    def is_downloaded(self) -> bool:
        return self._folder is not None

    def local(self) -> Path:
        """Return a copy, which lasts as long as this object."""
        if self._folder is None:
            folder = Folder()
            download(self, folder.path / urls.name_in(self._shown))
            self._folder = folder
        return self._folder.path / urls.name_in(self._shown)


def learn_facts(files: Sequence[RemoteFile], are_guesses: bool = False) -> None:
    """Ask for those of some files of one site, in one round. The site keeps refusals too."""
    site = files[0].site
    _, _, known, cache, lock, _ = site.session

    def job_for(file: RemoteFile) -> Job:
        async def run(link: Link) -> Facts | RequestError:
            try:
                return await link.facts(file.path)
            except RequestError as error:
                if not error.is_refusal:
                    raise
                return RequestError(str(error), error.number)

        return Job(str(file), run, _TRIES_OF_A_GUESS, True) if are_guesses else Job(str(file), run)

    with lock:
        jobs = {f.path: job_for(f) for f in files if f._facts is None and f.path not in known}
        for path, facts in zip(jobs, site.run(list(jobs.values())), strict=True):
            if isinstance(facts, Facts):
                for start, stop in cache.lacking(path, 0, len(facts.head) * facts.has_ranges):
                    cache.add(path, start, facts.head[start:stop])
                facts = facts._replace(head=facts.head[:SEEN_BYTES])
            elif isinstance(facts, PassingError):
                note(f"{jobs[path].name} is taken as absent: {facts}")
            known[path] = facts


Wanted = Sequence[tuple[RemoteFile, Span]]


def read_together(wanted: Wanted, ahead: Wanted = (), watch: Watch | None = None) -> list[bytes]:
    """Return spans of some files of one site, in one round. Those ``ahead`` are fetched too."""
    spans: dict[RemoteFile, list[Span]] = {}
    for file, span in (*wanted, *ahead):
        spans.setdefault(file, []).append(span)
    if not spans:
        return []
    learn_facts(list(spans))
    site = wanted[0][0].site
    with site.session.lock:
        parts = [
            (file, span)
            for file, own in spans.items()
            if file.facts.has_ranges
            for span in file._requests_for(own)
        ]
        try:
            contents = site.run([file._part(*span) for file, span in parts], watch)
        except NoRangesError as error:
            for file in (file for file in spans if file.path in error.args):
                file._facts = site.session.facts[file.path] = file.facts._replace(has_ranges=False)
            return read_together(wanted, ahead, watch)
        site.run([file._confirmation() for file in {file for file, _ in parts}])
        for (file, (start, _)), content in zip(parts, contents, strict=True):
            site.session.cache.add(file.path, start, content)
        found = [file.known(*span) for file, span in wanted]
        site.session.cache.trim()
    if None in found:
        raise OSError(f"{wanted[found.index(None)][0]} ends before the place that it points to")
    return [content or b"" for content in found]

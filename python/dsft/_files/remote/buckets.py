"""Any other of fsspec's file systems: S3 and its like."""

import asyncio
import errno
from typing import Any

from dsft._files import urls
from dsft._files.remote.link import (
    Facts,
    Link,
    PassingError,
    RequestError,
    Sink,
    Traffic,
    changed,
)

# Each system has its own word. The first that is there counts.
_VERSION_KEYS = ("ETag", "etag", "generation", "last_modified", "mtime", "modify", "created")


def _translated(error: Exception, url: str) -> RequestError:
    if isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError):
        return RequestError("there is no such file", errno.ENOENT)
    kind, text = type(error).__name__, urls.scrubbed(str(error), url)
    if "Credentials" in kind:
        cure = "a public bucket needs the storage option anon, as in FSSPEC_S3_ANON=true"
        return RequestError(f"no credentials were found; {cure}", errno.EACCES)
    if isinstance(error, PermissionError):
        return RequestError(f"access is refused ({text})", errno.EACCES)
    is_lasting = isinstance(error, ValueError | TypeError) or "Endpoint" in kind
    is_busy = getattr(error, "errno", None) == errno.EBUSY  # S3's SlowDown
    cause = f"{kind}: {text}"
    return RequestError(cause) if is_lasting else PassingError(cause, is_busy=is_busy)


class Bucket(Link):
    def __init__(self, filesystem: Any, traffic: Traffic, url: str) -> None:
        self._filesystem, self._traffic, self._url = filesystem, traffic, url
        if not filesystem.async_impl:  # such as FTP, which has one connection
            self.at_once = 1

    async def _call(self, name: str, path: str, **options: Any) -> Any:
        self._traffic.requests += 1
        try:
            if self._filesystem.async_impl:
                return await getattr(self._filesystem, f"_{name}")(path, **options)
            return await asyncio.to_thread(getattr(self._filesystem, name), path, **options)
        except Exception as error:
            raise _translated(error, self._url) from None

    async def facts(self, path: str) -> Facts:
        self._filesystem.invalidate_cache(path)
        info = await self._call("info", path)
        if info["type"] == "directory":
            raise RequestError("it is a folder, and no Zarr store", errno.ENOENT)
        version = next((str(info[key]) for key in _VERSION_KEYS if info.get(key)), "")
        return Facts(info["size"], version, info["size"] is not None)

    async def part(self, path: str, facts: Facts, start: int, stop: int, sink: Sink) -> None:
        try:
            part = await self._call("cat_file", path, start=start, end=stop)
        except PassingError:
            await self.confirm(path, facts)  # a range beyond a file's new end is an error
            raise
        self._traffic.bytes += len(part)
        if len(part) != stop - start:
            await self.confirm(path, facts)
            raise PassingError("the store sends other bytes than the range that was asked for")
        sink(part)

    async def whole(self, path: str, sink: Sink) -> None:
        # With no range at all, s3fs would first ask for the size.
        once = {"max_concurrency": 1} if "s3" in self._filesystem.protocol else {}
        content = await self._call("cat_file", path, **once)
        self._traffic.bytes += len(content)
        sink(content)

    async def confirm(self, path: str, facts: Facts) -> None:
        if await self.facts(path) != facts:
            raise changed()

    async def names_in(self, path: str) -> list[str]:
        paths = await self._call("ls", path, detail=False)
        return [each.rstrip("/").rpartition("/")[2] for each in paths if each.rstrip("/") != path]

"""HTTP, on fsspec's session. Its own reads look at neither the status nor the headers of a part."""

import contextlib
import email.utils
import errno
import http
import re
import time
from collections.abc import AsyncIterator
from typing import Any

import aiohttp
import fsspec

from dsft._files.remote.link import (
    SEEN_BYTES,
    Facts,
    Link,
    NoRangesError,
    PassingError,
    RequestError,
    Sink,
    Traffic,
    changed,
)
from dsft._files.remote.redirects import Follower, transport_of

_HEAD_BYTES = 2**14
_TIMEOUT = aiohttp.ClientTimeout(sock_connect=15, sock_read=30)
_PARTIAL, _BAD_RANGE = 206, 416
_PASSING = (408, 429)
_BUSY = (429, 503)
_REFUSALS = {
    401: (errno.EACCES, "the server wants a login"),
    403: (errno.EACCES, "the server refuses access; the link may have expired"),
    404: (errno.ENOENT, "the server has no such file"),
    410: (errno.ENOENT, "the server has no such file"),
}


def _seconds_asked(reply: Any) -> float:
    """Retry-After is a number of seconds, or a date by the server's own clock."""
    asked = reply.headers.get("Retry-After", "").strip()
    then, now = (email.utils.parsedate_tz(each) for each in (asked, reply.headers.get("Date", "")))
    if then is None:
        return float(asked) if re.fullmatch(r"[0-9]+(\.[0-9]*)?", asked) else 0
    return email.utils.mktime_tz(then) - (email.utils.mktime_tz(now) if now else time.time())


def _check_status(reply: Any) -> None:
    status = reply.status
    if status in (http.HTTPStatus.OK, _PARTIAL, _BAD_RANGE):
        return
    if status in _PASSING or status >= 500:
        raise PassingError(f"the server answers {status}", _seconds_asked(reply), status in _BUSY)
    number, cause = _REFUSALS.get(status, (errno.EIO, "the server does not give it"))
    raise RequestError(f"{cause} (HTTP {status})", number)


def _version_of(reply: Any) -> str:
    return str(reply.headers.get("ETag") or reply.headers.get("Last-Modified", "")).removeprefix(
        "W/"
    )


def _is_encoded(reply: Any) -> bool:
    """Ranges and lengths would then count other bytes than the file's."""
    return reply.headers.get("Content-Encoding", "").lower() not in ("", "identity")


def _range_of(reply: Any) -> tuple[int, int, int] | None:
    """Return a part's start and stop, and the file's size."""
    match = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", reply.headers.get("Content-Range", "").strip())
    if reply.status != _PARTIAL or not match or _is_encoded(reply):
        return None
    return int(match[1]), int(match[2]) + 1, int(match[3])


class Web(Link):
    def __init__(self, options: dict[str, Any], traffic: Traffic) -> None:
        """``options`` are fsspec's. By default proxies and .netrc count."""
        client = {"trust_env": True, "timeout": _TIMEOUT} | dict(options.get("client_kwargs") or {})
        own = fsspec.filesystem("http", **options | {"client_kwargs": client})
        plain = fsspec.filesystem(
            "http", **transport_of(options), client_kwargs=transport_of(client)
        )
        self._follower, self._traffic = Follower(own, plain, traffic), traffic
        self._has_answered = False

    @contextlib.asynccontextmanager
    async def _get(self, url: str, span: tuple[int, int] | None) -> AsyncIterator[Any]:
        headers = {"Accept-Encoding": "identity"}
        if span:
            headers["Range"] = f"bytes={span[0]}-{span[1] - 1}"
        try:
            async with await self._follower.get(url, headers) as reply:
                self._has_answered = True
                _check_status(reply)
                yield reply
        except TimeoutError:
            raise PassingError("the server does not answer in time") from None
        except aiohttp.ClientConnectorError as error:
            kind = PassingError if self._has_answered else RequestError
            cause = error.os_error.strerror or type(error.os_error).__name__
            raise kind(f"cannot connect to the server: {cause}") from None
        except (aiohttp.ClientPayloadError, aiohttp.ClientConnectionError):
            raise PassingError("the server breaks off its reply") from None
        except aiohttp.ClientError as error:  # its text would hold the whole URL
            raise RequestError(f"the request failed ({type(error).__name__})") from None

    async def _pour(self, reply: Any, sink: Sink, most: float = float("inf")) -> None:
        async for piece in reply.content.iter_any():
            self._traffic.bytes += len(piece)
            if (most := most - len(piece)) < 0:
                raise RequestError("the server sends more than the range that it names")
            sink(piece)

    async def facts(self, path: str) -> Facts:
        """A URL that is signed for GET refuses HEAD, and the first bytes are needed anyway."""
        async with self._get(path, (0, _HEAD_BYTES)) as reply:
            if reply.status == _BAD_RANGE:
                return Facts(0, "")
            size = None if _is_encoded(reply) or reply.status == _PARTIAL else reply.content_length
            start, stop, size = _range_of(reply) or (0, size, size)
            if start or stop is None or stop > _HEAD_BYTES:
                head = bytearray(b"" if start else await reply.content.read(SEEN_BYTES))
                return Facts(size, _version_of(reply), False, bytes(head))
            head = bytearray()
            await self._pour(reply, head.extend, stop)
            return Facts(size, _version_of(reply), True, bytes(head))

    async def part(self, path: str, facts: Facts, start: int, stop: int, sink: Sink) -> None:
        async with self._get(path, (start, stop)) as reply:
            given = _range_of(reply)
            is_whole = reply.status == http.HTTPStatus.OK
            size = reply.content_length if is_whole and not _is_encoded(reply) else None
            size = given[2] if given else size
            is_resized = reply.status == _BAD_RANGE or size not in (None, facts.size)
            if is_resized or _version_of(reply) != facts.version:
                raise changed()
            if is_whole and (size is None or size > _HEAD_BYTES):
                raise NoRangesError(path)
            if is_whole:
                content = bytearray()  # so small that it came whole when it was opened, too
                await self._pour(reply, content.extend)
                sink(bytes(content[start:stop]))
                return
            if not given or given[0] != start or given[1] > stop:
                raise PassingError("the server sends other bytes than the range that was asked for")
            await self._pour(reply, sink, given[1] - start)

    async def whole(self, path: str, sink: Sink) -> None:
        async with self._get(path, None) as reply:
            if reply.status != http.HTTPStatus.OK:
                raise RequestError(f"the server answers {reply.status} when asked for all of it")
            await self._pour(reply, sink)

    async def confirm(self, path: str, facts: Facts) -> None:
        """Each part has named its version."""

    async def names_in(self, path: str) -> list[str]:
        return []

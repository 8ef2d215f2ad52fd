"""Sends one GET, and follows its redirects. aiohttp would requote them, and pass headers on."""

import string
from typing import Any
from urllib.parse import quote, urljoin, urlsplit

import yarl

from dsft._files.remote.link import RequestError, Traffic

_REDIRECTS = (301, 302, 303, 307, 308)
_MOST_HOPS = 10
_EXPIRED = (400, 401, 403, 404, 410)

# The options of a request and of a session that say how to connect, and not who is asking.
_TRANSPORT = (
    "timeout",
    "ssl",
    "verify_ssl",
    "ssl_context",
    "proxy",
    "proxy_auth",
    "proxy_headers",
    "trust_env",
    "connector",
    "connector_owner",
)


def transport_of(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in _TRANSPORT}


def _origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    try:
        port = parts.port or {"http": 80, "https": 443}[parts.scheme]
    except ValueError:  # whose text may hold a part of a password
        raise RequestError("its port is no number; in a password, write / as %2F") from None
    return parts.scheme, parts.hostname, port


def _target(location: str, base: str, first: str) -> str:
    """Return it as it was given, with the user's login if it leads back to the first origin."""
    location = quote(location.partition("#")[0], string.punctuation, errors="surrogateescape")
    target = location if urlsplit(location).scheme else urljoin(base, location)
    scheme, host, *_ = urlsplit(target)
    if scheme not in ("http", "https"):
        raise RequestError(f"the server redirects to the protocol {scheme[:20]!r}")
    login, at, _ = urlsplit(first).netloc.rpartition("@")
    is_home = _origin(target) == _origin(first) and "@" not in host
    return target.replace("://", f"://{login}{at}", 1) if is_home else target


class Follower:
    """``own`` is fsspec's file system with the user's options, and ``plain`` one without them."""

    def __init__(self, own: Any, plain: Any, traffic: Traffic) -> None:
        self._own, self._plain, self._traffic = own, plain, traffic
        self._targets: dict[str, str] = {}

    async def get(self, url: str, headers: dict[str, str]) -> Any:
        """Return the last reply. Its place is kept for as long as that answers."""
        if kept := self._targets.get(url):
            reply = await self._follow(url, kept, headers)
            if reply.status not in _EXPIRED:
                return reply
            reply.close()
            self._targets.pop(url, None)
        return await self._follow(url, url, headers)

    async def _follow(self, first: str, url: str, headers: dict[str, str]) -> Any:
        for _ in range(_MOST_HOPS):
            filesystem = self._own if _origin(url) == _origin(first) else self._plain
            options = filesystem.kwargs | {"allow_redirects": False}
            options["headers"] = {**options.get("headers", {}), **headers}
            if url != first:
                options.pop("params", None)
            session = await filesystem.set_session()
            self._traffic.requests += 1
            reply = await session.get(yarl.URL(url, encoded=True), **options)
            may_follow = self._own.kwargs.get("allow_redirects", True)
            if not (reply.status in _REDIRECTS and "Location" in reply.headers and may_follow):
                if url != first and reply.ok:
                    self._targets[first] = url
                return reply
            reply.release()
            url = _target(reply.headers["Location"], url, first)
        raise RequestError(f"the server redirects more than {_MOST_HOPS} times")

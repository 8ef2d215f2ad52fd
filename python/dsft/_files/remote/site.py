"""One server: its requests, which go out together and are tried again, and what they brought."""

import asyncio
import concurrent.futures
import os
import random
import threading
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

from dsft._base.extras import require
from dsft._files import urls
from dsft._files.remote.cache import Cache
from dsft._files.remote.link import Facts, Link, PassingError, RequestError, Traffic
from dsft._files.remote.secrets import may_be_sent, without_secrets
from dsft._files.remote.throttle import Throttle

TRIES = 5
FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 30
_WATCH_SECONDS = 0.1

_WEB = ("http", "https")
_AS_TYPED = "%/:=&?~+!$,;'@()*[]"


Watch = Callable[[], object]
"""Is called now and then during a wait."""


class Job(NamedTuple):
    name: str
    """Of its file, for errors."""
    run: Callable[[Link], Awaitable[Any]]
    """Makes one try."""
    tries: int = TRIES
    """A busy server always gets the usual number."""
    may_fail: bool = False
    """So it gives its last error in place of raising it."""


class _Session(NamedTuple):
    """What one process has of a site."""

    link: Link
    path: str
    facts: dict[str, Facts | RequestError]
    cache: Cache
    lock: threading.RLock
    throttle: Throttle


def _for_the_wire(url: str) -> str:
    """Escape only what must be: a signature holds for the URL as it was typed."""
    scheme, host, path, query, _ = urlsplit(url)
    login, at, host = host.rpartition("@")
    host = host if host.isascii() else host.encode("idna").decode()
    rest = quote(path + "?" * bool(query) + query, _AS_TYPED)
    return f"{scheme}://{quote(login, '%:')}{at}{host}{rest}"


class Site:
    """It pickles as its URL and its options, and connects anew in each process."""

    def __init__(
        self, url: str, options: Mapping[str, Any], has_lost_secrets: bool = False
    ) -> None:
        self._url, self._options, self._has_lost_secrets = url, dict(options), has_lost_secrets
        self._sessions: dict[int, _Session] = {}
        self.traffic = Traffic()

    def __reduce__(self) -> tuple[Any, ...]:
        own = self._url, self._options
        kept = own if may_be_sent() else (urls.shown(self._url), without_secrets(self._options))
        return Site, (*kept, self._has_lost_secrets or kept != own)

    @property
    def session(self) -> _Session:
        if os.getpid() not in self._sessions:
            link, path = self._connect()
            session = _Session(link, path, {}, Cache(), threading.RLock(), Throttle(link.at_once))
            self._sessions.setdefault(os.getpid(), session)
        return self._sessions[os.getpid()]

    def _connect(self) -> tuple[Link, str]:
        fsspec = require("fsspec", "remote", "reading a URL")
        protocol = self._url.partition(":")[0].lower()
        if protocol in _WEB:
            require("aiohttp", "remote", "reading a URL")
        elif protocol in ("s3", "s3a"):
            require("s3fs", "remote", "reading from S3")
        options = fsspec.config.conf.get(protocol, {}) | self._options
        try:
            if protocol in _WEB:
                from dsft._files.remote.web import Web

                return Web(options, self.traffic), _for_the_wire(self._url)
            from dsft._files.remote.buckets import Bucket

            if protocol in ("s3", "s3a"):
                given = dict(options.get("config_kwargs") or {})
                options["config_kwargs"] = {"max_pool_connections": Link.at_once} | given
            filesystem, path = fsspec.core.url_to_fs(self._url, **options)
            return Bucket(filesystem, self.traffic, self._url), path
        except Exception as error:
            kinds = (ImportError, OSError, TypeError, ValueError)
            kind = next((each for each in kinds if isinstance(error, each)), OSError)
            raise kind(f"cannot connect: {urls.scrubbed(str(error), self._url)}") from None

    def run(self, jobs: Sequence[Job], watch: Watch | None = None) -> list[Any]:
        """Return what each job gives. If one fails, or at Ctrl-C, the others are dropped."""
        if not jobs:
            return []
        link, loop = self.session.link, require("fsspec.asyn", "remote", "a URL").get_loop()
        future = asyncio.run_coroutine_threadsafe(self._run_all(link, jobs), loop)
        try:
            while not concurrent.futures.wait([future], _WATCH_SECONDS).done:
                if watch:
                    watch()
            return future.result()
        finally:
            future.cancel()

    async def _run_all(self, link: Link, jobs: Sequence[Job]) -> list[Any]:
        results: list[Any] = [None] * len(jobs)
        waiting = enumerate(jobs)

        async def work() -> None:
            for i, job in waiting:
                results[i] = await self._persist(link, job)

        workers = [asyncio.ensure_future(work()) for _ in range(min(len(jobs), link.at_once))]
        try:
            await asyncio.gather(*workers)
        finally:
            for worker in workers:
                worker.cancel()
        return results

    async def _persist(self, link: Link, job: Job) -> Any:
        tries, throttle = 0, self.session.throttle
        while True:
            try:
                async with throttle.place():
                    return await job.run(link)
            except PassingError as error:
                asked = min(error.seconds_asked, _LONGEST_PAUSE)
                if error.is_busy:
                    throttle.slow_down(asked)
                # While others are being served, it was only one too many.
                tries += not (error.is_busy and throttle.under_way)
                if tries >= (TRIES if error.is_busy else job.tries):
                    return self._failed(job, PassingError(f"{error}, in {tries} tries"))
                # At random, or all the requests of a round would come back together.
                pause = max(
                    asked, FIRST_PAUSE * 2**tries * random.SystemRandom().uniform(0.25, 0.75)
                )
            except RequestError as error:
                return self._failed(job, error)
            except ValueError as error:
                raise ValueError(urls.scrubbed(str(error), self._url)) from None
            await asyncio.sleep(pause)

    def _failed(self, job: Job, error: RequestError) -> RequestError:
        if job.may_fail:
            return error.with_traceback(None)
        cure = ". A pickle holds no password, query or key; load the URL again"
        raise OSError(error.number, f"{error}{cure * self._has_lost_secrets}", job.name) from None

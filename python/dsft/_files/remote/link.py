"""What a protocol must do, and how its failures are told."""

import abc
import errno
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

Sink = Callable[[bytes], object]

SEEN_BYTES = 1024
"""Of a file's start, which are kept with its facts."""


@dataclass
class Traffic:
    requests: int = 0
    bytes: int = 0


class Facts(NamedTuple):
    """Of a file, as it was when it was opened."""

    size: int | None
    version: str
    has_ranges: bool = True
    head: bytes = b""
    """Its first bytes, if they came along."""


class RequestError(Exception):
    """Its text holds no secret. The site adds the address."""

    def __init__(self, cause: str, number: int = errno.EIO) -> None:
        super().__init__(cause)
        self.number = number

    @property
    def is_refusal(self) -> bool:
        return self.number in (errno.ENOENT, errno.EACCES)


class PassingError(RequestError):
    """Another try may succeed."""

    def __init__(self, cause: str, seconds_asked: float = 0, is_busy: bool = False) -> None:
        super().__init__(cause)
        self.seconds_asked, self.is_busy = seconds_asked, is_busy


class NoRangesError(Exception):
    """The server has begun to send all of the file whose path this holds."""


def changed() -> RequestError:
    return RequestError("it has changed since it was opened; load it again")


class Link(abc.ABC):
    """Each call is one try. Whatever a sink is given is right, even if the call then fails."""

    at_once = 64
    """The most requests under way."""

    @abc.abstractmethod
    async def facts(self, path: str) -> Facts: ...

    @abc.abstractmethod
    async def part(self, path: str, facts: Facts, start: int, stop: int, sink: Sink) -> None:
        """Give the sink these bytes, or the first of them."""

    @abc.abstractmethod
    async def whole(self, path: str, sink: Sink) -> None: ...

    @abc.abstractmethod
    async def confirm(self, path: str, facts: Facts) -> None:
        """Raise unless all the parts so far were those of one version."""

    @abc.abstractmethod
    async def names_in(self, path: str) -> list[str]:
        """Return those in a folder, or none if the protocol cannot list them."""

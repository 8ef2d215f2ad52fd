"""A web server on loopback that keeps a log of its requests, and can be made to misbehave."""

import contextlib
import http.server
import re
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

_PIECE = 2**20
_BLOCK = 4096


class Served(NamedTuple):
    size: int
    read: Callable[[int, int], bytes]
    version: str = '"1"'

    @classmethod
    def file(cls, path: Path) -> "Served":
        def read(start: int, stop: int) -> bytes:
            with path.open("rb") as file:
                file.seek(start)
                return file.read(stop - start)

        return cls(path.stat().st_size, read, f'"{path.stat().st_mtime_ns}"')


def made_capture(length: int, lines: dict[float, float], noise: float) -> Served:
    """Return float32 cosines, by cycles a sample, in white noise that never repeats."""
    frequencies, amplitudes = np.array(list(lines.items())).T
    waves = np.exp(2j * np.pi * np.outer(frequencies, np.arange(_BLOCK)))

    def block(number: int) -> NDArray[np.float32]:
        turns = amplitudes * np.exp(2j * np.pi * (frequencies * _BLOCK % 1 * number % 1))
        hiss = np.random.default_rng(number).standard_normal(_BLOCK, np.float32)
        # No product of matrices: BLAS's threads would fight with the server's.
        return np.asarray((turns[:, None] * waves).real.sum(axis=0) + noise * hiss, np.float32)

    def read(start: int, stop: int) -> bytes:
        first = start // (4 * _BLOCK)
        blocks = [block(number) for number in range(first, -(-stop // (4 * _BLOCK)))]
        return b"".join(map(bytes, blocks))[start - 4 * _BLOCK * first :][: stop - start]

    return Served(4 * length, read)


@dataclass
class Reply:
    """A fault may change any of it."""

    path: str
    asked: dict[str, str]
    status: int
    span: tuple[int, int] = (0, 0)
    headers: dict[str, str] = field(default_factory=dict)
    most_sent: float = float("inf")
    began: float = field(default_factory=time.monotonic)
    ended: float = float("inf")
    """When its first byte went out."""


class Server(http.server.ThreadingHTTPServer):
    request_queue_size = 256

    def __init__(self, folder: Path, latency: float = 0) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder, self.latency = folder, latency
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.made: dict[str, Served] = {}
        self.log: list[Reply] = []
        self.has_ranges = True
        self.fault: Callable[[Reply], object] = lambda reply: None

    def find(self, name: str) -> Served | None:
        path = self.folder / name
        return self.made.get(name) or (Served.file(path) if path.is_file() else None)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Clients hang up on purpose."""

    @property
    def bytes_sent(self) -> int:
        return int(sum(min(each.span[1] - each.span[0], each.most_sent) for each in self.log))

    @property
    def round_trips(self) -> int:
        """The longest chain of requests of which each came after the last was answered."""
        chains: list[tuple[float, int]] = []
        for reply in sorted(self.log, key=lambda each: each.began):
            before = max((depth for ended, depth in chains if ended <= reply.began), default=0)
            chains.append((reply.ended, before + 1))
        return max((depth for _, depth in chains), default=0)


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def log_message(self, format: str, *args: Any) -> None:
        """The server has a log of its own."""

    def _reply_for(self, served: Served | None) -> Reply:
        reply = Reply(self.path, dict(self.headers), 404)
        if served is None:
            return reply
        reply.status, reply.span, reply.headers = 200, (0, served.size), {"ETag": served.version}
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if asked and self.server.has_ranges:
            start, stop = int(asked[1]), min(int(asked[2]) + 1, served.size)
            reply.status, reply.span = (206, (start, stop)) if start < stop else (416, (0, 0))
            reply.headers["Content-Range"] = f"bytes {start}-{stop - 1}/{served.size}"
        return reply

    def do_GET(self) -> None:
        served = self.server.find(unquote(self.path.partition("?")[0]).lstrip("/"))
        self.server.log.append(reply := self._reply_for(served))
        self.server.fault(reply)
        start, stop = reply.span = reply.span if reply.status < 300 else (0, 0)
        end = int(min(stop, start + reply.most_sent))
        pieces = (
            served.read(at, min(at + _PIECE, end)) for at in range(start, end, _PIECE) if served
        )
        first = next(pieces, b"")
        time.sleep(self.server.latency)
        reply.ended = time.monotonic()
        self.send_response(reply.status)
        for name, value in {"Content-Length": str(stop - start), **reply.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(first)
        for piece in pieces:
            self.wfile.write(piece)
        self.close_connection = end < stop


@contextlib.contextmanager
def serving(folder: Path, latency: float = 0) -> Iterator[Server]:
    with Server(folder, latency) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()

"""A remote Zarr store. Its chunks are fetched in rounds, as the parts of a file are."""

import asyncio
import contextlib
import errno
from collections.abc import AsyncIterator, Iterable
from typing import Any, NamedTuple

from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype

from dsft._files.remote.cache import Span
from dsft._files.remote.file import RemoteFile, learn_facts, read_together
from dsft._files.remote.link import Link, RequestError
from dsft._files.remote.rounds import Rounds
from dsft._files.remote.site import Job

_METADATA = ("zarr.json", ".zarray", ".zgroup", ".zattrs", ".zmetadata")


class _Need(NamedTuple):
    key: str
    part: tuple[int, int | None] | None = None
    """Of a shard, as a slice."""
    is_listing: bool = False


def _absent_if_missing(job: Job, key: str) -> Job:
    """A chunk that is missing holds the fill value. One that is refused must not pass for that."""

    async def run(link: Link) -> Any:
        try:
            return await job.run(link)
        except RequestError as error:
            if error.number == errno.ENOENT or (error.is_refusal and key.endswith(_METADATA)):
                return None
            raise

    return Job(job.name, run)


class StoreRounds(Rounds[_Need]):
    def __init__(self, root: RemoteFile) -> None:
        super().__init__()
        self._root = root

    def _fetch(self, needs: list[_Need]) -> list[Any]:
        parts = [need for need in needs if need.part]
        found = self._whole([need for need in needs if not need.part])
        found |= self._parts(parts) if parts else {}
        return [found.get(need) for need in needs]

    def known(self, key: str) -> bytes | None:
        """Return a whole object if it takes no request; an empty one is missing."""
        with self._root.site.session.lock:
            return self._root.site.session.cache.whole(f"whole:{key}")

    def _job_for(self, need: _Need) -> Job:
        file = self._root / need.key if need.key else self._root

        async def run(link: Link) -> Any:
            if need.is_listing:
                return await link.names_in(file.path)
            content = bytearray()
            await link.whole(file.path, content.extend)
            return bytes(content)

        return _absent_if_missing(Job(str(file), run), need.key)

    def _whole(self, needs: list[_Need]) -> dict[_Need, Any]:
        site = self._root.site
        found = dict(zip(needs, site.run(list(map(self._job_for, needs))), strict=True))
        with site.session.lock:
            for need, content in found.items():
                if content != b"" and not need.is_listing and self.known(need.key) is None:
                    site.session.cache.add(f"whole:{need.key}", 0, content or b"")
            site.session.cache.trim()
        return found

    def _parts(self, needs: list[_Need]) -> dict[_Need, Any]:
        shards = {need.key: self._root / need.key for need in needs}
        learn_facts(list(shards.values()))
        wanted: dict[_Need, tuple[RemoteFile, Span]] = {}
        for need in needs:
            with contextlib.suppress(FileNotFoundError):
                start, stop, _ = slice(*need.part or ()).indices(shards[need.key].stat().st_size)
                wanted[need] = shards[need.key], (start, stop)
        return dict(zip(wanted, read_together(list(wanted.values())), strict=True))


def _slice_of(request: ByteRequest | None) -> tuple[int, int | None] | None:
    if isinstance(request, RangeByteRequest):
        return request.start, request.end
    if isinstance(request, OffsetByteRequest):
        return request.offset, None
    return None if request is None else (-request.suffix, None)


class RemoteStore(Store):
    """To be read only within the steps of its rounds."""

    supports_writes = supports_deletes = supports_partial_writes = False
    supports_listing = True

    def __init__(self, root: RemoteFile) -> None:
        super().__init__(read_only=True)
        self._shown = str(root)
        self.rounds = StoreRounds(root)
        self.absent: dict[str, None] = {}
        """The chunks that were asked for in vain, in that order."""

    def __eq__(self, other: object) -> bool:
        return self is other

    def __str__(self) -> str:
        return self._shown

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        known = None if byte_range else self.rounds.known(key)
        content = (
            self.rounds.need(_Need(key, _slice_of(byte_range))) if known is None else known or None
        )
        if content is None and not key.endswith(_METADATA):
            self.absent[key] = None
        return None if content is None else prototype.buffer.from_bytes(content)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges))

    async def exists(self, key: str) -> bool:
        return self.rounds.need(_Need(key)) is not None

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        for name in self.rounds.need(_Need(prefix.strip("/"), is_listing=True)) or ():
            yield name

    async def set(self, key: str, value: Buffer) -> None:
        raise NotImplementedError("the store is only read")

    async def delete(self, key: str) -> None:
        raise NotImplementedError("the store is only read")

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        raise NotImplementedError("the store is listed a folder at a time")

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")

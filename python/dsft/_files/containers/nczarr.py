"""NCZarr, the dialect of Zarr 2 that netCDF writes, as the library zarr can read it."""

import json
from collections.abc import AsyncIterator
from typing import Any

from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype
from zarr.storage import WrapperStore


def _mended(meta: dict[str, Any]) -> dict[str, Any]:
    meta = {key: value for key, value in meta.items() if not key.lower().startswith("_nczarr")}
    if not isinstance(dtype := meta.get("dtype"), str):
        return meta
    if dtype[1:2] == "S" or dtype[1:] in ("i1", "u1"):  # which have no order of bytes
        meta["dtype"] = "|" + dtype[1:]
    for codec in filter(None, [meta.get("compressor"), *(meta.get("filters") or ())]):
        codec.update({k: int(v) for k, v in codec.items() if isinstance(v, str) and v.isdecimal()})
        if codec.get("elementsize") == 0:  # for that of the array
            codec["elementsize"] = int(dtype[2:])
    return meta


class Mended(WrapperStore[Store]):
    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        content = await self._store.get(key, prototype, byte_range)
        if content is None or not key.endswith((".zarray", ".zgroup")):
            return content
        mended = _mended(json.loads(content.to_bytes()))
        return prototype.buffer.from_bytes(json.dumps(mended).encode())

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        """A web server lists nothing, but each group names its members."""
        names = [name async for name in self._store.list_dir(prefix)]
        for file in () if names else (".zattrs", ".zgroup"):
            content = await self._store.get(
                f"{prefix}/{file}".lstrip("/"), default_buffer_prototype()
            )
            meta = {
                k.lower(): v for k, v in json.loads(content.to_bytes() if content else "{}").items()
            }
            group = meta.get("_nczarr_group", {})
            names += [name for key in ("arrays", "vars", "groups") for name in group.get(key, ())]
        for name in names:
            yield name

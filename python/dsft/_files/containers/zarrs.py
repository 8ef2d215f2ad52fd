"""Zarr stores: folders, zip archives and URLs."""

import base64
import contextlib
import dataclasses
import functools
import itertools
import math
import os
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.containers.metadata import DEFAULT_FILLS, open_variable
from dsft._files.containers.stored import Handle, Reopened, Run, in_turn, is_useful
from dsft._files.containers.variables import Variable
from dsft._files.formats import ZARR_MARKS
from dsft._files.opened import File, Opened, Request, listing
from dsft._files.unpack import zarr_root_in
from dsft._signals.reader import Reader
from dsft._signals.stores.adapt import adapt

if TYPE_CHECKING:
    from dsft._files.remote.file import RemoteFile

_MOST_COUNTED = 10_000

# A remote array is taken as empty if none of so many chunks, spread over it, is there.
_MOST_SOUGHT = 256


class _Root(NamedTuple):
    node: Any
    run: Run
    absent: Collection[str] = ()
    """The chunks of a remote store that were asked for in vain. It grows."""


def _root(file: File) -> _Root:
    zarr = require("zarr", "zarr", "reading Zarr")
    from dsft._files.containers.nczarr import Mended

    if not isinstance(file, Path):
        from dsft._files.remote.zarr_store import RemoteStore

        store = RemoteStore(file)
        run = store.rounds.run
        return _Root(run([lambda: zarr.open(Mended(store), mode="r")])[0], run, store.absent)
    if file.is_dir():
        local, within = zarr.storage.LocalStore(file, read_only=True), ""
    else:
        local, within = zarr.storage.ZipStore(file, mode="r"), zarr_root_in(file) or ""
    return _Root(zarr.open(Mended(local), mode="r", path=within), in_turn)


def _stored_keys(file: Path, name: str) -> set[str]:
    """Return those of an array's files, as its metadata would make them."""
    if file.is_dir():
        folder = file / name
        walked = (
            (Path(at).relative_to(folder).as_posix(), keys) for at, _, keys in os.walk(folder)
        )
        return {f"{at}/{key}".removeprefix("./") for at, keys in walked for key in keys}
    folder_name = f"{zarr_root_in(file) or ''}/{name}".strip("/")
    with zipfile.ZipFile(file) as archive:
        return {
            key.removeprefix(f"{folder_name}/") for key in archive.namelist() if key[-1:] != "/"
        }


def _chunk_grid(array: Any) -> tuple[int, ...]:
    sizes = zip(array.shape, array.shards or array.chunks, strict=True)
    return tuple(-(-length // size) for length, size in sizes)


def _note_absent(array: Any, keys: Sequence[str], count: str) -> None:
    note(
        f"chunks of {array.name!r} are not stored ({count}), and count as its fill value, "
        f"{array.fill_value}: {listing(keys)}. Zarr leaves out chunks of that value, but also "
        "those that were never written; if so, slice them off"
    )


def _empty(array: Any) -> ValueError:
    return ValueError(
        f"no chunk of {array.name!r} is stored, so it holds only its fill value; "
        "copy the store again, or finish writing it"
    )


def _tell_of_local_chunks(array: Any, stored: set[str]) -> None:
    if not any(key[:1] in "c0123456789" for key in stored):
        raise _empty(array)
    keys = map(array.metadata.encode_chunk_key, np.ndindex(grid := _chunk_grid(array)))
    if absent := list(itertools.islice((key for key in keys if key not in stored), _MOST_COUNTED)):
        more = " or more" * (len(absent) == _MOST_COUNTED)
        _note_absent(array, absent, f"{len(absent)}{more} of {math.prod(grid)}")


def _require_a_remote_chunk(array: Any, folder: "RemoteFile") -> None:
    grid = _chunk_grid(array)
    spread = np.unique(np.linspace(0, math.prod(grid) - 1, _MOST_SOUGHT).astype(np.int64))
    places = np.transpose(np.unravel_index(spread, grid)).tolist()
    files = [folder / array.metadata.encode_chunk_key(tuple(place)) for place in places]
    if not files[0].exists():
        files[0].ask_for(files)
        if not any(file.exists() for file in files):
            raise _empty(array)


def _handle(file: File, name: str) -> Handle:
    node, run, absent = _root(file)
    array = run([lambda: node[name]])[0] if name else node
    if isinstance(file, Path):
        return Handle(array.__getitem__)
    has_told = False

    def run_and_tell(steps: Sequence[Callable[[], Any]]) -> list[Any]:
        """A server lists no chunks, so those that are absent show as they are read."""
        nonlocal has_told
        results = run(steps)
        if absent and not has_told:
            _require_a_remote_chunk(array, file / name if name else file)
            has_told = True
            _note_absent(array, list(absent), f"at least {len(absent)}")
        return results

    return Handle(array.__getitem__, run_and_tell)


def _variable(array: Any, run: Run, file: File, name: str) -> Variable:
    shape, dtype, attributes = tuple(array.shape), np.dtype(array.dtype), dict(array.attrs)
    # xarray keeps its names and its fill value in another place in each version of Zarr.
    names = attributes.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None)
    fill, usual = array.metadata.fill_value, DEFAULT_FILLS.get(dtype.str[1:])
    if fill is not None and (
        "_ARRAY_DIMENSIONS" in attributes or (usual and fill == dtype.type(usual))
    ):
        attributes.setdefault("_FillValue", fill)
    if isinstance(fill := attributes.get("_FillValue"), str):
        attributes["_FillValue"] = np.frombuffer(base64.b64decode(fill), "<f8")
    group = name.rpartition("/")[0]
    coordinates = tuple(f"{group}/{axis}".lstrip("/") for axis in names or ())

    def open(axis: int, picked: list[int]) -> Reader:
        if isinstance(file, Path):
            _tell_of_local_chunks(array, _stored_keys(file, name))
        if isinstance(file, Path) and shape and 1 not in shape:
            return adapt(array, axis, picked)
        stored = Reopened(functools.partial(_handle, file, name), shape, dtype, array.chunks)
        return stored.reader(not isinstance(file, Path), axis, picked)

    return Variable(
        shape, dtype, lambda: run([lambda: array[...]])[0], open, attributes, coordinates
    )


def _remote_members(group: Any, run: Run) -> Iterator[tuple[str, Any]]:
    """Each is a step. Zarr would ask for all at once, and drop the others when one is not here."""

    async def listed() -> list[str]:
        return [name async for name in group.store.list_dir(group.path)]

    sync = require("zarr.core.sync", "zarr", "reading Zarr").sync
    names = [
        name for name in run([lambda: sync(listed())])[0] if name not in (".zattrs", *ZARR_MARKS)
    ]
    for item in run([functools.partial(group.get, name) for name in names]):
        if item is not None:
            yield item.path, item
            yield from () if hasattr(item, "shape") else _remote_members(item, run)


def _members(root: Any, run: Run, channel: int | str | None) -> list[tuple[str, Any]]:
    if hasattr(root, "shape"):
        return []
    if run is in_turn or root.metadata.consolidated_metadata:
        return list(root.members(max_depth=None))
    if members := list(_remote_members(root, run)):
        return members
    # A web server does not list its files.
    for name in (channel, channel.rpartition(":")[0]) if isinstance(channel, str) else ():
        with contextlib.suppress(KeyError):
            if name and hasattr(
                array := run([functools.partial(root.__getitem__, name)])[0], "shape"
            ):
                return [(name.lstrip("/"), array)]
    raise ValueError(
        "its arrays cannot be listed; name one with channel (--channel), "
        "or consolidate the store's metadata"
    )


def open_zarr(request: Request) -> Opened:
    file = request.file.resolve()
    try:
        root, run, _ = _root(file)
    except FileNotFoundError:
        if not isinstance(file, Path):
            (file / "zarr.json").stat()  # says whether it is missing or refused
        raise
    variables, groups = {}, {}
    for name, item in [("", root), *_members(root, run, request.channel)]:
        if not hasattr(item, "shape"):
            groups[name] = dict(item.attrs)
        elif is_useful(item):
            variables[name] = _variable(item, run, file, name)
    opened = open_variable(request, "Zarr", variables, groups)
    marks = (file / mark for mark in (".zattrs", *ZARR_MARKS)) if isinstance(file, Path) else ()
    return dataclasses.replace(
        opened, data_file=next((mark for mark in marks if mark.is_file()), None)
    )

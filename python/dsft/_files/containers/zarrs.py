"""Zarr stores: folders, zip archives and URLs."""

import base64
import contextlib
import functools
from pathlib import Path
from typing import Any

import numpy as np

from dsft._base.extras import require
from dsft._files.containers.metadata import open_variable
from dsft._files.containers.stored import Handle, Reopened, Run, in_turn, is_useful
from dsft._files.containers.variables import Variable
from dsft._files.opened import File, Opened, Request
from dsft._files.unpack import zarr_root_in
from dsft._signals.reader import Reader
from dsft._signals.stores.adapt import adapt


def _node(file: File, name: str) -> tuple[Any, Run]:
    zarr = require("zarr", "zarr", "reading Zarr")
    if not isinstance(file, Path):
        from dsft._files.remote.zarr_store import RemoteStore

        store = RemoteStore(file)
        run = store.rounds.run
        return run([lambda: zarr.open(store, mode="r", path=name)])[0], run
    if file.is_dir():
        return zarr.open(str(file), mode="r", path=name), in_turn
    within = f"{zarr_root_in(file) or ''}/{name}".strip("/")
    return zarr.open(zarr.storage.ZipStore(file, mode="r"), mode="r", path=within), in_turn


def _handle(file: File, name: str) -> Handle:
    node, run = _node(file, "")
    array = run([lambda: node[name]])[0] if name else node
    return Handle(array.__getitem__, run)


def _variable(array: Any, run: Run, file: File, name: str) -> Variable:
    shape, dtype, attributes = tuple(array.shape), np.dtype(array.dtype), dict(array.attrs)
    # xarray keeps its names and its fill value in another place in each version of Zarr.
    names = attributes.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None)
    if "_ARRAY_DIMENSIONS" in attributes and array.metadata.fill_value is not None:
        attributes.setdefault("_FillValue", array.metadata.fill_value)
    if isinstance(fill := attributes.get("_FillValue"), str):
        attributes["_FillValue"] = np.frombuffer(base64.b64decode(fill), "<f8")
    group = name.rpartition("/")[0]
    coordinates = tuple(f"{group}/{axis}".lstrip("/") for axis in names or ())

    def open(axis: int, picked: list[int]) -> Reader:
        if isinstance(file, Path) and shape and 1 not in shape:
            return adapt(array, axis, picked)
        stored = Reopened(functools.partial(_handle, file, name), shape, dtype, array.chunks)
        return stored.reader(not isinstance(file, Path), axis, picked)

    return Variable(
        shape, dtype, lambda: run([lambda: array[...]])[0], open, attributes, coordinates
    )


def _members(root: Any, run: Run, channel: int | str | None) -> list[tuple[str, Any]]:
    if hasattr(root, "shape"):
        return []
    members = list(run([lambda: root.members(max_depth=None)])[0])
    if members or run is in_turn:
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
        root, run = _node(file, "")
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
    return open_variable(request, "Zarr", variables, groups)

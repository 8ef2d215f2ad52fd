"""HDF5, with MATLAB 7.3 and netCDF-4."""

import contextlib
import functools
import os
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.containers.absent import has_chunks, with_gaps
from dsft._files.containers.metadata import DEFAULT_FILLS, open_variable
from dsft._files.containers.stored import Handle, Reopened, Run, in_turn, is_useful
from dsft._files.containers.variables import Variable
from dsft._files.opened import File, Opened, Request, listing, reading_with
from dsft._signals.stores.chunked import is_pair

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_DEEPEST_LINK = 16


def _h5py() -> Any:
    return require("h5py", "hdf5", "reading HDF5 or netCDF-4")


def _opened(file: File, **options: Any) -> tuple[Any, Run]:
    if isinstance(file, Path):
        return _h5py().File(file, "r"), in_turn
    from dsft._files.remote.rounds import FileRounds

    rounds = FileRounds(file)
    return rounds.run([lambda: _h5py().File(rounds.stream(), "r", **options)])[0], rounds.run


def _close(root: Any, process: int) -> None:
    if os.getpid() == process:
        root.close()


def _by_rows(dataset: Any, key: Any) -> Any:
    """HDF5 would read a column of a remote matrix a value at a time."""
    if dataset.chunks or not isinstance(key, tuple):
        return dataset[key]
    rows = int(np.argmax(dataset.shape)) + 1
    return dataset[key[:rows]][(..., *key[rows:])]


def _handle(file: File, name: str, is_vector: bool, field: str = "") -> Handle:
    # With no cache, only the wanted part of an uncompressed chunk is read.
    root, run = _opened(file, rdcc_nbytes=0 if is_vector else None)
    dataset = run([lambda: root[name]])[0]

    def read(key: Any) -> Any:
        if isinstance(file, Path):
            return (dataset.fields(field) if field else dataset)[key]
        return _by_rows(dataset, key)[field or ...]

    def lacks(place: Any) -> bool:
        corner = np.ravel(place) // dataset.chunks * dataset.chunks
        if not has_chunks(dataset):  # and no index of them, which the next call needs
            return True
        try:  # get_chunk_info_by_coord would walk through all the others
            return not dataset.id.read_direct_chunk(tuple(corner.tolist()))[1]
        except (OSError, RuntimeError):
            return True

    # Or HDF5 would close a remote file through Python, after that has ended.
    weakref.finalize(read, _close, root, os.getpid())
    return Handle(read, run, lacks)


def _handle_with_filters(file: File, name: str, is_vector: bool) -> Handle:
    require("hdf5plugin", "hdf5", "reading HDF5 that is compressed in this way")
    return _handle(file, name, is_vector)


def _netcdf_handle(file: File, name: str, is_vector: bool) -> Handle:
    root = require("netCDF4", "netcdf", "reading netCDF that is compressed in this way").Dataset(
        str(file)
    )
    root.set_auto_maskandscale(False)
    return Handle(root[name].__getitem__)


def _lacks_filter(dataset: Any) -> bool:
    settings = dataset.id.get_create_plist()
    return not all(
        _h5py().h5z.filter_avail(settings.get_filter(i)[0]) for i in range(settings.get_nfilters())
    )


def _attributes_of(item: Any) -> dict[str, Any]:
    attributes = {}
    for key in item.attrs:
        with contextlib.suppress(OSError, TypeError, ValueError):  # of a type that h5py lacks
            attributes[key] = item.attrs[key]
    return attributes


def _within_the_file(group: Any, path: str, depth: int = 0) -> Any:
    """Return what a path leads to, unless that takes another file, which could be a local one."""
    h5py = _h5py()
    item = group.file if path.startswith("/") else group
    for key in filter(None, path.split("/")):
        link = item.get(key, getlink=True) if isinstance(item, h5py.Group) else None
        if isinstance(link, h5py.SoftLink) and depth < _DEEPEST_LINK:
            item = _within_the_file(item, link.path, depth + 1)
        elif isinstance(link, h5py.HardLink):
            item = item[key]
        else:
            raise KeyError(path)
    if isinstance(item, h5py.Dataset) and (item.is_virtual or item.external):
        raise KeyError(path)
    return item


class _Item(NamedTuple):
    item: Any
    variables: dict[str, Variable]
    attributes: dict[str, Any] | None = None
    """Of a group or a table."""
    keys: tuple[str, ...] = ()


class _Contents:
    """Every group and dataset, through links too. All reading is done in steps."""

    def __init__(self, request: Request, root: Any, run: Run) -> None:
        self._file, self._is_foreign, self._run = request.file.resolve(), request.is_foreign, run
        self.is_netcdf: bool = run([lambda: "_NCProperties" in root.attrs])[0]
        self.variables: dict[str, Variable] = {}
        self.groups: dict[str, dict[str, Any]] = {}
        self.broken: list[str] = []
        self._add("", run([lambda: self._described("", root)])[0], frozenset())

    def _add(self, path: str, found: _Item, above: frozenset[Any]) -> None:
        self.variables |= found.variables
        if found.attributes is not None:
            self.groups[path] = found.attributes
        if not found.keys or found.item.id in above:
            return
        names = {f"{path}/{key}".lstrip("/"): key for key in found.keys}
        names = {name: key for name, key in names.items() if name[0] != "#"}  # MATLAB's own
        steps = [functools.partial(self._child, found.item, *each) for each in names.items()]
        for name, child in zip(names, self._run(steps), strict=True):
            if child is None:
                self.broken.append(name)
            else:
                self._add(name, child, above | {found.item.id})

    def _child(self, group: Any, name: str, key: str) -> _Item | None:
        try:
            item = _within_the_file(group, key) if self._is_foreign else group[key]
        except (KeyError, RuntimeError):
            return None
        return self._described(name, item)

    def _described(self, name: str, item: Any) -> _Item:
        attributes = _attributes_of(item)
        if not isinstance(item, _h5py().Dataset):
            hash(item.id)  # which reads, and is remembered
            return _Item(item, {}, attributes, tuple(item) if hasattr(item, "keys") else ())
        if item.dtype.names and not is_pair(item.dtype):
            fields = [f for f in item.dtype.names if item.shape and item.dtype[f].kind in "biufc"]
            return _Item(
                item, {f"{name}/{f}": self._column(item, name, f) for f in fields}, attributes
            )
        is_text = attributes.get("MATLAB_class") == b"char"  # kept as integers
        if not is_useful(item) or is_text or _BARE_DIMENSION in str(attributes.get("NAME")):
            return _Item(item, {})
        return _Item(item, {name: self._variable(item, name, attributes)})

    def _opener(self, dataset: Any, stored: Reopened) -> Callable[[int, list[int]], Any]:
        is_remote = not isinstance(self._file, Path) and self._file.facts.has_ranges
        return functools.partial(with_gaps, dataset, stored, is_remote)

    def _column(self, table: Any, name: str, field: str) -> Variable:
        open = functools.partial(_handle, self._file, name, False, field)
        column = Reopened(open, table.shape, table.dtype[field], table.chunks)
        return Variable(
            table.shape, column.dtype, lambda: column[slice(None)], self._opener(table, column)
        )

    def _variable(self, dataset: Any, name: str, attributes: dict[str, Any]) -> Variable:
        shape, dtype, run = tuple(dataset.shape), np.dtype(dataset.dtype), self._run
        if fill := DEFAULT_FILLS.get(dtype.str[1:]):
            # Before 2016, netCDF-4 did not name itself.
            is_marked = any(key.startswith("_Netcdf4") for key in attributes)
            if self.is_netcdf or is_marked or dataset.fillvalue == dtype.type(fill):
                attributes.setdefault("_FillValue", fill)
        scales = (
            tuple(axis[0].name.lstrip("/") if len(axis) else "" for axis in dataset.dims)
            if "DIMENSION_LIST" in attributes
            else ()
        )
        handle: Callable[[File, str, bool], Handle] = _handle
        if _lacks_filter(dataset):
            is_local_netcdf = self.is_netcdf and not self._is_foreign
            handle = _netcdf_handle if is_local_netcdf else _handle_with_filters
        open = functools.partial(handle, self._file, name, len(shape) == 1)
        stored = Reopened(open, shape, dtype, dataset.chunks)
        return Variable(
            shape,
            dtype,
            lambda: run([lambda: dataset[...]])[0],
            self._opener(dataset, stored),
            attributes,
            scales,
        )


def open_hdf5(request: Request) -> Opened:
    _h5py()
    with reading_with("h5py"):
        root, run = _opened(request.file.resolve())
    with root:
        with reading_with("h5py"):
            contents = _Contents(request, root, run)
        if contents.broken:
            where = "nowhere or to other files" if request.is_foreign else "nowhere"
            note(f"these links lead {where}, and are left out: {listing(contents.broken)}")
        format = "netCDF-4" if contents.is_netcdf else "HDF5"
        return open_variable(request, format, contents.variables, contents.groups)

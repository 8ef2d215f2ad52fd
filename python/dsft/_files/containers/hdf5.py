"""HDF5, with MATLAB 7.3 and netCDF-4; netCDF-3; and Zarr."""

import base64
import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.containers.metadata import open_variable
from dsft._files.containers.variables import Variable
from dsft._files.opened import Opened, Request, listing, reading_with
from dsft._files.unpack import zarr_root_in
from dsft._signals.reader import Reader
from dsft._signals.stores.adapt import adapt
from dsft._signals.stores.chunked import is_pair

# What netCDF leaves where nothing was written, unless a variable names its own. Bytes have none.
_DEFAULT_FILLS = {
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
    "i2": -32767,
    "i4": -2147483647,
    "i8": -9223372036854775806,
    "u2": 65535,
    "u4": 4294967295,
    "u8": 18446744073709551614,
}
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


class Reopened:
    """A stored array without its axes of length 1. Each process opens it anew, so it pickles."""

    def __init__(
        self,
        open: Callable[..., Any],
        place: tuple[str, ...],
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        chunks: Any = None,
    ) -> None:
        self._open, self._place = open, place
        self._is_long = (
            [size != 1 for size in shape] if max(shape) > 1 else [True] + [False] * (len(shape) - 1)
        )
        self.shape = tuple(
            size for size, is_long in zip(shape, self._is_long, strict=True) if is_long
        )
        self.chunks = chunks and [
            size for size, is_long in zip(chunks, self._is_long, strict=True) if is_long
        ]
        self.dtype = dtype
        self._arrays: dict[int, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_arrays": {}}

    def __getitem__(self, key: Any) -> Any:
        if os.getpid() not in self._arrays:
            self._arrays[os.getpid()] = self._open(*self._place)
        keys = iter(key if isinstance(key, tuple) else [key])
        whole = tuple(next(keys) if is_long else 0 for is_long in self._is_long)
        return self._arrays[os.getpid()][whole[0] if len(whole) == 1 else whole]


def _variable(
    array: Any,
    reopen: Callable[..., Any],
    place: tuple[str, ...],
    attributes: dict[str, Any],
    coordinates: Any,
) -> Variable:
    shape, dtype = tuple(array.shape), np.dtype(array.dtype)

    def open(axis: int, picked: list[int]) -> Reader:
        if reopen is _zarr_array and shape and 1 not in shape:
            return adapt(array, axis, picked)
        return adapt(
            Reopened(reopen, place, shape or (1,), dtype, getattr(array, "chunks", None)),
            axis,
            picked,
        )

    return Variable(shape, dtype, lambda: array[...], open, attributes, tuple(coordinates))


def _is_useful(array: Any) -> bool:
    if array.shape is None or not isinstance(dtype := array.dtype, np.dtype):
        return False
    return dtype.kind in "biufcmM" or is_pair(dtype)


def _hdf5_dataset(path: str, name: str) -> Any:
    return require("h5py", "hdf5", "reading HDF5").File(path, "r")[name]


def _hdf5_field(path: str, name: str, field: str) -> Any:
    return _hdf5_dataset(path, name).fields(field)


def _with_filters(path: str, name: str) -> Any:
    require("hdf5plugin", "hdf5", "reading HDF5 that is compressed in this way")
    return _hdf5_dataset(path, name)


def _lacks_filter(h5py: Any, dataset: Any) -> bool:
    settings = dataset.id.get_create_plist()
    return not all(
        h5py.h5z.filter_avail(settings.get_filter(i)[0]) for i in range(settings.get_nfilters())
    )


def _fields_of(dataset: Any, path: str, name: str) -> Iterator[tuple[str, Variable]]:
    """Yield the columns of a table."""
    for field in dataset.dtype.names or ():
        if dataset.shape and dataset.dtype[field].kind in "biufc":
            column = Reopened(
                _hdf5_field,
                (path, name, field),
                dataset.shape,
                dataset.dtype[field],
                dataset.chunks,
            )
            yield (
                f"{name}/{field}",
                Variable(
                    dataset.shape,
                    column.dtype,
                    functools.partial(column.__getitem__, slice(None)),
                    functools.partial(adapt, column),
                ),
            )


def _attributes_of(item: Any) -> dict[str, Any]:
    attributes = {}
    for key in item.attrs:
        with contextlib.suppress(OSError, TypeError, ValueError):  # of a type that h5py lacks
            attributes[key] = item.attrs[key]
    return attributes


def _walk(group: Any, path: str, seen: set[Any], broken: list[str]) -> Iterator[tuple[str, Any]]:
    """Yield every group and dataset, through links too."""
    yield path, group
    for key in group if hasattr(group, "keys") and group.id not in seen else ():
        name = f"{path}/{key}".lstrip("/")
        try:
            item = group[key]
        except (KeyError, RuntimeError):
            broken.append(name)
            continue
        if name[0] != "#":  # MATLAB's own records
            yield from _walk(item, name, seen | {group.id}, broken)


def open_hdf5(request: Request) -> Opened:
    h5py = require("h5py", "hdf5", "reading HDF5 or netCDF-4")
    path = str(request.path.resolve())
    variables: dict[str, Variable] = {}
    groups = {}
    broken: list[str] = []
    with reading_with("h5py"):
        file = h5py.File(path, "r")
    with file:
        with reading_with("h5py"):
            is_netcdf = "_NCProperties" in file.attrs
            for name, item in _walk(file, "", set(), broken):
                attributes = _attributes_of(item)
                if not isinstance(item, h5py.Dataset):
                    groups[name] = attributes
                elif item.dtype.names and not is_pair(item.dtype):
                    groups[name] = attributes
                    variables.update(_fields_of(item, path, name))
                # MATLAB keeps text as integers.
                elif (
                    _is_useful(item)
                    and attributes.get("MATLAB_class") != b"char"
                    and _BARE_DIMENSION not in str(attributes.get("NAME"))
                ):
                    if is_netcdf and item.dtype.str[1:] in _DEFAULT_FILLS:
                        attributes.setdefault("_FillValue", _DEFAULT_FILLS[item.dtype.str[1:]])
                    scales = (
                        [axis[0].name.lstrip("/") if len(axis) else "" for axis in item.dims]
                        if "DIMENSION_LIST" in attributes
                        else []
                    )
                    reopen = _hdf5_dataset
                    if _lacks_filter(h5py, item):
                        reopen = _netcdf_variable if is_netcdf else _with_filters
                    variables[name] = _variable(item, reopen, (path, name), attributes, scales)
        if broken:
            note(f"these links lead nowhere, and are left out: {listing(broken)}")
        return open_variable(request, "netCDF-4" if is_netcdf else "HDF5", variables, groups)


def _netcdf_file(path: str) -> Any:
    file = require("netCDF4", "netcdf", "reading netCDF-3").Dataset(path)
    file.set_auto_maskandscale(False)
    return file


def _netcdf_variable(path: str, name: str) -> Any:
    return _netcdf_file(path)[name]


def _least_size(file: Any) -> int:
    """Return the bytes of a netCDF-3 file that has no spare room, by the format's grammar."""
    count, offset = {"NETCDF3_CLASSIC": (4, 4), "NETCDF3_64BIT_DATA": (8, 8)}.get(
        file.file_format, (4, 8)
    )

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def listed(items: Mapping[str, int]) -> int:
        return (
            4
            + count
            + sum(count + padded(len(name.encode())) + size for name, size in items.items())
        )

    def attributes(owner: Any) -> int:
        sizes = {
            key: len(value) if isinstance(value, str) else np.asarray(value).nbytes
            for key, value in owner.__dict__.items()
        }
        return listed({key: 4 + count + padded(size) for key, size in sizes.items()})

    variables = {
        name: count * (2 + item.ndim)
        + attributes(item)
        + 4
        + offset
        + int(item.size) * item.dtype.itemsize
        for name, item in file.variables.items()
    }
    return (
        4
        + count
        + listed(dict.fromkeys(file.dimensions, count))
        + attributes(file)
        + listed(variables)
    )


def open_netcdf(request: Request) -> Opened:
    with request.path.open("rb") as stream:
        if stream.read(3) != b"CDF":
            return open_hdf5(request)
    path = str(request.path.resolve())
    with reading_with("netCDF4"):
        file = _netcdf_file(path)
    with file:
        variables = {}
        for name, item in file.variables.items():
            if _is_useful(item):
                fill = _DEFAULT_FILLS.get(item.dtype.str[1:])
                attributes = ({"_FillValue": fill} if fill else {}) | item.__dict__
                variables[name] = _variable(
                    item, _netcdf_variable, (path, name), attributes, item.dimensions
                )
        if (
            stored := _least_size(file)
        ) > request.path.stat().st_size:  # the library would give zeros
            raise ValueError(f"its header promises {stored} bytes, and the file is cut short")
        return open_variable(request, "netCDF-3", variables, {"": file.__dict__})


def _zarr_array(path: str, name: str) -> Any:
    zarr = require("zarr", "zarr", "reading Zarr")
    if Path(path).is_dir():
        return zarr.open(path, mode="r", path=name)
    within = f"{zarr_root_in(Path(path)) or ''}/{name}".strip("/")
    return zarr.open(zarr.storage.ZipStore(path, mode="r"), mode="r", path=within)


def open_zarr(request: Request) -> Opened:
    path = str(request.path.resolve())
    root = _zarr_array(path, "")
    variables, groups = {}, {}
    for name, item in [
        ("", root),
        *([] if hasattr(root, "shape") else root.members(max_depth=None)),
    ]:
        attributes = dict(item.attrs)
        if not hasattr(item, "shape"):
            groups[name] = attributes
        elif _is_useful(item):
            # xarray keeps its names and its fill value in another place in each version of Zarr.
            names = attributes.get("_ARRAY_DIMENSIONS") or getattr(
                item.metadata, "dimension_names", None
            )
            if "_ARRAY_DIMENSIONS" in attributes and item.metadata.fill_value is not None:
                attributes.setdefault("_FillValue", item.metadata.fill_value)
            if isinstance(fill := attributes.get("_FillValue"), str):
                attributes["_FillValue"] = np.frombuffer(base64.b64decode(fill), "<f8")
            group = name.rpartition("/")[0]
            coordinates = [f"{group}/{axis}".lstrip("/") for axis in names or ()]
            variables[name] = _variable(item, _zarr_array, (path, name), attributes, coordinates)
    return open_variable(request, "Zarr", variables, groups)

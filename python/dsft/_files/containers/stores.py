"""HDF5, with MATLAB 7.3 and netCDF-4; netCDF-3; and Zarr."""

import base64
import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.containers.metadata import open_variable
from dsft._files.containers.variables import Variable
from dsft._files.opened import Opened, Request, listing, reading_with
from dsft._signals.reader import Reader
from dsft._signals.stores.adapt import adapt
from dsft._signals.stores.chunked import is_pair

# What netCDF leaves where nothing was written, unless a variable names its own.
_DEFAULT_FILLS = {
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
    "i2": -32767,
    "i4": -2147483647,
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
    variables, groups = {}, {}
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
                    variables[name] = _variable(
                        item, _hdf5_dataset, (path, name), attributes, scales
                    )
        if broken:
            note(f"these links lead nowhere, and are left out: {listing(broken)}")
        return open_variable(request, "netCDF-4" if is_netcdf else "HDF5", variables, groups)


def _netcdf_file(path: str) -> Any:
    file = require("netCDF4", "netcdf", "reading netCDF-3").Dataset(path)
    file.set_auto_maskandscale(False)
    return file


def _netcdf_variable(path: str, name: str) -> Any:
    return _netcdf_file(path)[name]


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
        stored = sum(variable.size * variable.dtype.itemsize for variable in variables.values())
        if stored > request.path.stat().st_size:  # the library would give zeros
            raise ValueError(
                f"its header promises {stored} bytes of samples, and the file is cut short"
            )
        return open_variable(request, "netCDF-3", variables, {"": file.__dict__})


def _zarr_array(path: str, name: str) -> Any:
    return require("zarr", "zarr", "reading Zarr").open(path, mode="r", path=name)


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

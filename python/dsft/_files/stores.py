"""HDF5, with MATLAB 7.3 and netCDF-4, and Zarr."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dsft._base.extras import require
from dsft._files.opened import Opened, Request
from dsft._files.variables import pick_columns, pick_variable, rate_among
from dsft._signals.stores.adapt import adapt


def _is_numeric(array: Any) -> bool:
    dtype = np.dtype(array.dtype)
    return array.shape is not None and (dtype.kind in "biufc" or dtype.names == ("real", "imag"))


def _open(request: Request, arrays: Mapping[str, Any], root: Any, format: str) -> Opened:
    shapes = {name: tuple(array.shape) for name, array in arrays.items() if _is_numeric(array)}
    channel = request.channel.lstrip("/") if isinstance(request.channel, str) else request.channel
    name, column = pick_variable(channel, shapes)
    array = arrays[name]
    axis, picked, label = pick_columns(request, column, array)

    rate = None
    for attributes in (array.attrs, root.attrs):
        numbers = {
            key: np.shape(attributes[key]) for key in attributes if _is_number(attributes, key)
        }
        rate = rate or rate_among(numbers, attributes.__getitem__)
    rate = rate or rate_among(shapes, lambda scalar: arrays[scalar][...])
    size = int(array.size) * np.dtype(array.dtype).itemsize
    return Opened(
        adapt(array, axis, picked), format, f"{name}, {label}".lstrip(", "), rate, stored_bytes=size
    )


def _is_number(attributes: Any, key: str) -> bool:
    try:
        return np.asarray(attributes[key]).dtype.kind in "iuf"
    except (OSError, TypeError, ValueError):
        return False  # not a rate, whatever it is


def open_hdf5(request: Request) -> Opened:
    h5py = require("h5py", "hdf5", "reading HDF5")
    try:
        file = h5py.File(request.path, "r")
    except OSError as error:
        if error.errno:
            raise
        raise ValueError(f"h5py cannot read it: {error}") from None
    datasets = {}

    def collect(name: str, item: Any) -> None:
        # MATLAB keeps text as integers, and its own records under "#".
        if (
            isinstance(item, h5py.Dataset)
            and name[0] != "#"
            and item.attrs.get("MATLAB_class") != b"char"
        ):
            datasets[name] = item

    file.visititems(collect)
    return _open(request, datasets, file, "HDF5")


def open_zarr(request: Request) -> Opened:
    zarr = require("zarr", "zarr", "reading Zarr")
    root = zarr.open(str(request.path.resolve()), mode="r")
    members = [("", root)] if isinstance(root, zarr.Array) else root.members(max_depth=None)
    return _open(
        request,
        {name: item for name, item in members if isinstance(item, zarr.Array)},
        root,
        "Zarr",
    )

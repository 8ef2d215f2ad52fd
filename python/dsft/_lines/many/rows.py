"""The rows of whatever holds many signals."""

import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dsft._base import checks
from dsft._signals.labelled import is_labelled
from dsft._signals.reader import as_numeric
from dsft._signals.stores.adapt import adapt, library_of, unwrap
from dsft._signals.stores.dask.tasks import check_sizes_are_known


class Rows(NamedTuple):
    labels: Sequence[Any]
    signal: Callable[[int], Any]
    matrix: Any = None
    """[row, time], if they are one array; with its labels, if that is xarray's."""


def rows_of(x: Any, axis: Any, sample_rate: float | None) -> Rows:
    if isinstance(x, str | os.PathLike):
        return _of_file(x, sample_rate)
    if hasattr(x, "data_vars"):
        return Rows(names := list(x.data_vars), lambda i: x[names[i]])
    if isinstance(x, list | tuple) and not any(np.isscalar(each) for each in x[:1]):
        return Rows(range(len(x)), x.__getitem__)
    if not (is_labelled(x) or library_of(x) or isinstance(x, np.ma.MaskedArray)):
        x = as_numeric(x, "the matrix")
    if len(x.shape) != 2:
        raise ValueError(f"the matrix must be two-dimensional, not of shape {x.shape}")
    if library_of(unwrap(x)) == "dask":
        check_sizes_are_known(unwrap(x))
    if hasattr(x, "iloc"):
        return _of_frame(x, axis)
    if isinstance(axis, str):
        if axis not in getattr(x, "dims", ()):
            raise ValueError(f"axis {axis!r} is none of the dimensions {getattr(x, 'dims', ())}")
        axis = x.dims.index(axis)
    axis = checks.integer("axis", axis, -2, 1) % 2
    numbers = range(x.shape[1 - axis])
    if library_of(x) in ("h5py", "zarr"):
        return Rows(numbers, lambda i: adapt(x, axis, [i]))
    matrix = x if axis else x.T
    index = matrix.indexes.get(matrix.dims[0]) if is_labelled(x) else None
    return Rows(numbers if index is None else index.tolist(), matrix.__getitem__, matrix)


def _of_frame(frame: Any, axis: Any) -> Rows:
    """By default its columns are the signals, unless they are only the numbers of a matrix."""
    axis = {"index": 0, "columns": 1}.get(axis, axis) if isinstance(axis, str) else axis
    axis = checks.integer("axis", axis, -2, 1)
    is_a_matrix = frame.columns.dtype.kind in "iufmM" and frame.index.dtype.kind not in "fmM"
    if axis == 1 or (axis == -1 and is_a_matrix and frame.shape[1] >= 32):
        frame = frame.T
    return Rows(frame.columns.tolist(), lambda i: frame.iloc[:, i])


def _of_file(path: Any, sample_rate: float | None) -> Rows:
    # Their imports would slow the rest.
    from dsft._files.channels import all_channels
    from dsft._files.load import Wanted, file_at, load_file

    file = file_at(path, None)

    def load(channel: str | None) -> Any:
        return load_file(Wanted.of(file, channel=channel, sample_rate=sample_rate))

    names = all_channels(load)
    return Rows([name or 0 for name in names], lambda i: load(names[i]))

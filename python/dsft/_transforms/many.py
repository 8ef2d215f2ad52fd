"""``dsft.sfft_many`` and ``rsfft_many``: one plan over the rows of a matrix."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dsft._base import checks
from dsft._base.errors import in_row
from dsft._base.extras import require
from dsft._base.threads import over_parts
from dsft._engine import DEFAULT_RTOL
from dsft._engine.windows import Window
from dsft._signals.labelled import is_labelled, rate_of_index
from dsft._signals.reader import as_numeric
from dsft._signals.signal import Signal
from dsft._signals.stores.adapt import adapt, library_of, unwrap
from dsft._signals.stores.dask.tasks import check_block, check_sizes_are_known, parts_of_rows
from dsft._transforms.choice import make_transform
from dsft._transforms.options import Kind, Method, Norm, Options, check_seed
from dsft._transforms.spectrum import Spectrum

_TASKS_PER_WORKER = 4

# Few enough that Ctrl-C need not wait long for the other threads.
_ROWS_PER_TASK, _SAMPLES_PER_TASK = 16, 2**16


def sfft_many(
    x: Any,
    s: int,
    *,
    axis: int = -1,
    method: Method = "auto",
    norm: Norm | None = "backward",
    floor: float | None = None,
    rtol: float = DEFAULT_RTOL,
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
    window: Window | None = None,
) -> list[Spectrum]:
    """Return `sfft` of each row or channel of a matrix, all with one plan and one seed.

    Parameters
    ----------
    x : array_like
        Two-dimensional: in memory, or an h5py, Zarr, xarray or Dask array. A Dask array is
        transformed on its workers.
    axis : int
        The axis that time runs along.
    workers : int
        Threads, each of which takes whole rows; -1 for every core.
    s, method, norm, floor, rtol, verify, max_samples, seed, window
        As for `sfft`, for each row.

    Examples
    --------
    >>> import numpy as np, dsft
    >>> rows = np.exp(2j * np.pi * np.outer([3, 70, 500], np.arange(4096)) / 4096)
    >>> [int(spectrum.indices[0]) for spectrum in dsft.sfft_many(rows, 1, workers=2)]
    [3, 70, 500]
    """
    fields = s, method, norm, floor, rtol, verify, max_samples, workers, window
    return _of_matrix("sfft", x, axis, seed, fields)


def rsfft_many(
    x: Any,
    s: int,
    *,
    axis: int = -1,
    method: Method = "auto",
    norm: Norm | None = "backward",
    floor: float | None = None,
    rtol: float = DEFAULT_RTOL,
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
    window: Window | None = None,
) -> list[Spectrum]:
    """Return `rsfft` of each row of a real matrix. The arguments are those of `sfft_many`.

    Examples
    --------
    >>> import numpy as np, dsft
    >>> rows = np.cos(2 * np.pi * np.outer([3, 70], np.arange(4096)) / 4096)
    >>> [spectrum.indices.tolist() for spectrum in dsft.rsfft_many(rows, 5)]
    [[3], [70]]
    """
    fields = s, method, norm, floor, rtol, verify, max_samples, workers, window
    return _of_matrix("rsfft", x, axis, seed, fields)


def _of_matrix(
    kind: Kind, x: Any, axis: int, seed: int | None, fields: tuple[Any, ...]
) -> list[Spectrum]:
    matrix = unwrap(x)
    library = library_of(matrix)
    if library is None:
        matrix = as_numeric(matrix, "the matrix")
    elif library == "dask":
        check_sizes_are_known(matrix)
    if len(matrix.shape) != 2:
        raise ValueError(f"the matrix must be two-dimensional, not of shape {matrix.shape}")
    if kind == "rsfft" and matrix.dtype.kind == "c":
        raise TypeError("rsfft_many needs real signals, and these are complex; use sfft_many")
    axis = checks.integer("axis", axis, -2, 1) % 2
    n, count = matrix.shape[axis], matrix.shape[1 - axis]
    options = Options(kind, n, *fields).checked()
    seed = check_seed(seed)

    rate = rate_of_index(_first_row(x, axis)) if is_labelled(x) and count else None
    spectra = _of_rows(matrix, axis, options, seed)
    for spectrum in spectra if rate else ():
        spectrum._sample_rate = rate
    return spectra


def _first_row(labelled: Any, axis: int) -> Any:
    return getattr(labelled, "iloc", labelled)[(slice(None), 0) if axis == 0 else 0]


def _of_rows(matrix: Any, axis: int, options: Options, seed: int) -> list[Spectrum]:
    library, count = library_of(matrix), matrix.shape[1 - axis]
    if library == "dask" and (parts := parts_of_rows(matrix.swapaxes(axis, 1))) is not None:
        return _on_dask_workers(matrix.swapaxes(axis, 1), parts, options, seed)
    if library is None:
        return _on_threads(np.moveaxis(matrix, axis, 1).__getitem__, range(count), options, seed)
    return _on_threads(lambda row: adapt(matrix, axis, [row]), range(count), options, seed)


def _on_threads(
    signal_of: Callable[[int], Signal], rows: range, options: Options, seed: int
) -> list[Spectrum]:
    transform = make_transform(options._replace(workers=1))

    def one(row: int, spectra: Iterator[Spectrum]) -> Spectrum:
        try:
            return next(spectra)
        except Exception as error:
            raise in_row(error, row) from error.__cause__

    def some(part: range, is_stopping: Callable[[], bool]) -> list[Spectrum]:
        spectra = transform.each([signal_of(row) for row in part], seed)
        return [one(row, spectra) for row in part if not is_stopping()]

    most = max(_ROWS_PER_TASK, _SAMPLES_PER_TASK // options.n)
    size = max(1, min(len(rows) // (_TASKS_PER_WORKER * options.workers), most))
    parts = [rows[i : i + size] for i in range(0, len(rows), size)]
    return over_parts(some, parts, options.workers)


def _on_block(block: Any, rows: range, options: Options, seed: int) -> list[Spectrum]:
    samples = check_block(block, (len(rows), options.n))
    return _on_threads(lambda row: samples[row - rows.start], rows, options, seed)


def _on_dask_workers(
    matrix: Any, parts: list[slice], options: Options, seed: int
) -> list[Spectrum]:
    dask = require("dask", "dask", "a Dask array")
    make_transform(options)  # so that a refusal comes before any work
    settings = dask.delayed(options, traverse=False)
    tasks = [
        dask.delayed(_on_block)(matrix[part], range(part.start, part.stop), settings, seed)
        for part in parts
    ]
    return list(itertools.chain.from_iterable(dask.compute(*tasks)))

"""The calls over any number of axes."""

from typing import Any

import numpy as np

from dsft._engine import DEFAULT_RTOL
from dsft._engine.windows import Window
from dsft._files.paths import loaded_if_path
from dsft._signals.fields import FieldReader
from dsft._signals.signal import FieldLike, as_field
from dsft._transforms.choice import transform_for
from dsft._transforms.field_transform import field_transform_for, refuse_paper_method
from dsft._transforms.options import Kind, Norm, check_seed
from dsft._transforms.spectrum_nd import SpectrumND


def _transform(kind: Kind, x: FieldLike, seed: int | None, fields: tuple[Any, ...]) -> SpectrumND:
    signal = as_field(loaded_if_path(x))
    if (isinstance(signal, np.ndarray) and signal.ndim > 1) or isinstance(signal, FieldReader):
        return field_transform_for(signal, kind, *fields).run(signal, check_seed(seed))
    # One axis has hashes of its own, which are faster.
    refuse_paper_method(fields[1])
    return SpectrumND._of_one_axis(
        transform_for(kind, len(signal), *fields).run(signal, check_seed(seed))
    )


def sfftn(
    x: FieldLike,
    s: int,
    *,
    method: str = "auto",
    norm: Norm | None = "backward",
    floor: float | None = None,
    rtol: float = DEFAULT_RTOL,
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
    window: Window | None = None,
) -> SpectrumND:
    """Return the ``s`` largest bins of ``numpy.fft.fftn(x)``, from a small part of ``x``.

    Parameters
    ----------
    x : array_like or signal
        Of any shape: an array, which is never copied or changed; an HDF5, Zarr, Dask or xarray
        array; or what `from_function` returns.
    s : int
        The most bins to return. It is only an upper bound.
    method : {"auto", "peel", "dense"}
        As for `sfft`, but that ``"peel"`` also turns dense where it would otherwise read about
        every sample.
    window : str or tuple, optional
        As for `sfft`, along each axis.
    norm, floor, rtol, verify, max_samples, seed, workers
        As for `sfft`.

    Returns
    -------
    SpectrumND

    Examples
    --------
    >>> import numpy as np, dsft
    >>> row, column = np.ogrid[:1000, :1500]
    >>> x = np.exp(2j * np.pi * (30 * row / 1000 + 700 * column / 1500))
    >>> indices, values = dsft.sfftn(x, 10, norm="forward")
    >>> indices, abs(values).round(9)
    (array([[ 30, 700]]), array([1.]))
    """
    fields = s, method, norm, floor, rtol, verify, max_samples, workers, window
    return _transform("sfft", x, seed, fields)


def rsfftn(
    x: FieldLike,
    s: int,
    *,
    method: str = "auto",
    norm: Norm | None = "backward",
    floor: float | None = None,
    rtol: float = DEFAULT_RTOL,
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
    window: Window | None = None,
) -> SpectrumND:
    """Return the ``s`` largest bins of ``numpy.fft.rfftn(x)``, for a real ``x``.

    The last index runs from 0 to ``n // 2``. The arguments are those of `sfftn`.

    Examples
    --------
    >>> import numpy as np, dsft
    >>> row, column = np.ogrid[:500, :500]
    >>> dsft.rsfftn(np.cos(2 * np.pi * (0.1 * column - 0.2 * row)), 1).frequencies()
    array([[-0.2,  0.1]])
    """
    fields = s, method, norm, floor, rtol, verify, max_samples, workers, window
    return _transform("rsfft", x, seed, fields)


def isfftn(
    x: FieldLike,
    s: int,
    *,
    method: str = "auto",
    norm: Norm | None = "backward",
    floor: float | None = None,
    rtol: float = DEFAULT_RTOL,
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
    window: Window | None = None,
) -> SpectrumND:
    """Return the ``s`` largest entries of ``numpy.fft.ifftn(x)``.

    The arguments are those of `sfftn`.

    Examples
    --------
    >>> import numpy as np, dsft
    >>> stars = np.zeros((600, 600))
    >>> stars[20, 70], stars[400, 5] = 3, 1
    >>> dsft.isfftn(np.fft.fftn(stars), 5).indices.tolist()
    [[20, 70], [400, 5]]
    """
    fields = s, method, norm, floor, rtol, verify, max_samples, workers, window
    return _transform("isfft", x, seed, fields)

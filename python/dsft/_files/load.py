"""``dsft.load``: tells a file's format, and hands it to that format's module."""

import dataclasses
import os
import stat
from pathlib import Path

from dsft._base import checks
from dsft._files import formats
from dsft._files.opened import Request
from dsft._files.recording import Recording

_EXAMPLES = "cu8, cs8, cs16, cf32, cf64, s16, f32, f64, wav, sigmf, npy, npz, mat, hdf5 or csv"


def load(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    channel: int | str | None = None,
    sample_rate: float | None = None,
    iq: bool | None = None,
) -> Recording:
    """Open one channel of a file, without reading its samples where the format allows.

    Integer audio and IQ are scaled to between -1 and 1. A choice or a repair that is made for you
    is told in a `UserWarning`, and a file that could mean two things raises a `ValueError` that
    names the option which settles it.

    Parameters
    ----------
    path : path-like
        WAV, other audio, SigMF, raw samples, ``.npy``, ``.npz``, ``.mat``, HDF5, Zarr, CSV or text.
    format : str, optional
        Such as ``"cu8"``, ``"wav"`` or ``"csv"``, where the file's name and start do not tell.
    channel : int or str, optional
        A channel or column, counted from 0, or the name of a column or variable.
    sample_rate : float, optional
        In hertz. It overrides the file's.
    iq : bool, optional
        Take that channel and the next as I and Q. By default, only where the file says so.

    Returns
    -------
    Recording
    """
    file = Path(path)
    if channel is not None and not isinstance(channel, str):
        channel = checks.integer("channel", channel, 0)
    if sample_rate is not None:
        sample_rate = checks.positive("sample_rate", sample_rate)
    if format is not None and not isinstance(format, str):
        raise TypeError(f"format must be a string such as 'cu8', not {format!r}")
    name, _, words = (format or "").lower().lstrip(".").partition(":")
    options = frozenset(filter(None, words.split(",")))
    request = Request(
        file, channel, None if iq is None else checks.flag("iq", iq), sample_rate, options
    )

    try:
        status = file.stat()
        if stat.S_ISDIR(status.st_mode) and formats.is_zarr(file):
            name = "zarr"
        elif not stat.S_ISREG(status.st_mode):
            raise ValueError("it is not a regular file or a Zarr store")
        elif status.st_size == 0:
            raise ValueError("it is empty")
        found = formats.by_name(name) if name else formats.by_file(file)
        if found is None:
            cause = f"there is no format {name!r}" if name else "its format does not show"
            raise ValueError(f"{cause}; give format (--format), such as {_EXAMPLES}")
        if unknown := options - found.options:
            known = ", ".join(sorted(formats.TEXT.options))
            raise ValueError(f"format has no option {min(unknown)!r}; csv has {known}")
        opened = found.opener(name or formats.name_in(file))(request)
        if opened.samples.length == 0:
            raise ValueError("it holds no samples")
        checks.length("its length", opened.samples.length)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    opened = dataclasses.replace(
        opened,
        sample_rate=sample_rate or opened.sample_rate,
        stored_bytes=opened.stored_bytes or status.st_size,
    )
    return Recording(opened, range(opened.samples.length))

"""``dsft.load``: tells a file's format, and hands it to that format's module."""

import dataclasses
import os
import shutil
import stat
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dsft._base import checks
from dsft._base.quantities import seconds_per
from dsft._files import formats
from dsft._files.opened import Loaded, Opened, Request, SeveralChannelsError
from dsft._files.recording import Recording
from dsft._files.repair import repaired
from dsft._signals import gaps

_EXAMPLES = "cu8, cs8, cs16, cf32, cf64, s16, f32, f64, wav, sigmf, npy, npz, mat, hdf5 or csv"
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".tgz", ".zip")

# A copy that had to be unpacked is let go at once if it holds no more samples than this.
_KEPT_IN_MEMORY = 2**24


def load(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    channel: int | str | None = None,
    sample_rate: float | None = None,
    iq: bool | None = None,
    missing: float | Sequence[float] | None = None,
    time_unit: str | None = None,
) -> Recording:
    """Open one channel of a file, without reading its samples where the format allows.

    Integer audio and IQ are scaled to between -1 and 1. A choice or a repair that is made for you
    is told in a `UserWarning`, and a file that could mean two things raises a `ValueError` that
    names the option which settles it.

    Parameters
    ----------
    path : path-like
        Audio, SigMF, raw samples, arrays, tables or an instrument's file, compressed or not.
        ``"-"`` is standard input.
    format : str, optional
        Such as ``"cu8"``, ``"wav"`` or ``"csv"``, where the file's name and start do not tell.
        Options follow a colon: ``":fill"`` bridges gaps beyond 5% of the samples.
    channel : int or str, optional
        A channel or column, counted from 0, or the name of a column or variable.
    sample_rate : float, optional
        In hertz. It overrides the file's.
    iq : bool, optional
        Take that channel and the next as I and Q. By default, only where the file says so.
    missing : float or sequence of float, optional
        A value, such as -999, that marks a gap.
    time_unit : str, optional
        Such as ``"day"`` or ``"ms"``, for a column of times that gives none.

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
    name, words = ("", name) if name == "fill" else (name, words)
    options = frozenset(filter(None, words.split(",")))
    request = Request(
        file,
        channel,
        None if iq is None else checks.flag("iq", iq),
        sample_rate,
        options,
        _seconds_in(time_unit),
    )
    markers = (
        ()
        if missing is None
        else tuple(checks.real("missing", m) for m in np.ravel(missing).tolist())
    )
    is_text = formats.by_name(name or formats.name_in(file)) is formats.TEXT
    wanted = f"{name or 'csv' * is_text}:{','.join([*sorted(options), 'fill'])}"
    rule = gaps.GapRule(
        markers, None if "fill" in options else f"give format (--format) as {wanted}"
    )
    try:
        opened = repaired(_open_anywhere(request, name), request, rule)
    except SeveralChannelsError as error:
        raise SeveralChannelsError(f"{file}: {error}", error.channels) from None
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    return Recording(opened, range(opened.samples.length))


def _seconds_in(unit: object) -> float | None:
    if unit is None:
        return None
    if not isinstance(unit, str):
        raise TypeError(f"time_unit must be a string such as 'day', not {unit!r}")
    if (seconds := seconds_per(unit.strip())) is None:
        raise ValueError(
            f"time_unit must be a unit such as 'ms', 'min', 'day' or 'year', not {unit!r}"
        )
    return seconds


def _open_anywhere(request: Request, name: str) -> Opened:
    file = request.path
    is_pipe = str(file) == "-" or stat.S_ISFIFO(file.stat().st_mode)
    is_packed = file.suffix.lower() in _PACKED_SUFFIXES and file.is_file()
    if not (is_pipe or is_packed):
        return _open(request, name)
    from dsft._files import unpack

    folder = _Folder()
    file = unpack.spool(file, folder.path) if is_pipe else file
    if file.suffix.lower() == ".zip" and unpack.zarr_root_in(file) is not None:
        name = "zarr"
    elif file.suffix.lower() == ".zip" and name != "npz" and not unpack.holds_arrays(file):
        file = unpack.unzip(file, folder.path)
    elif is_packed or not name:
        file = unpack.decompress(file, folder.path)
    opened = _open(dataclasses.replace(request, path=file), name)
    if opened.samples.length > _KEPT_IN_MEMORY and not isinstance(opened.samples, Loaded):
        return dataclasses.replace(opened, folder=folder)
    samples = Loaded(opened.samples.read_all())
    samples.is_full_scale = opened.samples.is_full_scale
    return dataclasses.replace(opened, samples=samples)


class _Folder:
    """A temporary folder that lasts as long as this object, and not as long as its pickles."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="dsft-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def _open(request: Request, name: str) -> Opened:
    file = request.path
    status = file.stat()
    if stat.S_ISDIR(status.st_mode) and formats.is_zarr(file):
        name = "zarr"
    elif stat.S_ISDIR(status.st_mode) and any(file.rglob("*.parquet")):
        name = "parquet"
    elif not stat.S_ISREG(status.st_mode):
        raise ValueError("it is not a regular file, a pipe, a Zarr store or a folder of Parquet")
    elif status.st_size == 0:
        raise ValueError("it is empty")
    found = formats.by_name(name) if name else formats.by_file(file)
    if found is None:
        cause = f"there is no format {name!r}" if name else "its format does not show"
        raise ValueError(f"{cause}; give format (--format), such as {_EXAMPLES}")
    if unknown := request.options - found.options - {"fill"}:
        known = ", ".join(sorted(formats.TEXT.options))
        raise ValueError(
            f"format has no option {min(unknown)!r}; all have fill, and csv has {known}"
        )
    opened = found.opener(name or formats.name_in(file))(request)
    if opened.samples.length == 0:
        raise ValueError("it holds no samples")
    checks.length("its length", opened.samples.length)
    return dataclasses.replace(opened, stored_bytes=opened.stored_bytes or status.st_size)

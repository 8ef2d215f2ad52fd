"""``dsft.load``: tells a file's format, and hands it to that format's module."""

import dataclasses
import functools
import os
import stat
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dsft._base import checks
from dsft._base.errors import notes_about
from dsft._base.quantities import seconds_per
from dsft._files import formats, urls
from dsft._files.encodings import known_encoding
from dsft._files.opened import File, Loaded, Opened, Request, SeveralChannelsError, require_no_page
from dsft._files.recording import Recording
from dsft._files.repair import repaired
from dsft._files.temporary import Copied, Folder
from dsft._files.watched import Watched
from dsft._signals import gaps
from dsft._signals.reader import Reader

LOAD_OPTIONS = ("format", "channel", "iq", "missing", "time_unit", "encoding", "storage_options")
"""Those that `tones` lacks."""

_EXAMPLES = "cu8, cs8, cs16, cf32, cf64, s16, f32, f64, wav, sigmf, npy, npz, mat, hdf5 or csv"
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".tgz", ".zip")

# An unpacked or downloaded copy is let go at once if it holds no more samples than this.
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
    encoding: str | None = None,
    errors: int | str | None = None,
    groups: int | str | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> Recording:
    """Open one channel of a file, without reading its samples where the format allows.

    Integer audio and IQ are scaled to between -1 and 1. A choice or a repair that is made for you
    is told in a `UserWarning`, and a file that could mean two things raises a `ValueError` that
    names the option which settles it.

    Parameters
    ----------
    path : path-like or URL
        Audio, SigMF, raw samples, arrays, tables or an instrument's file, compressed or not.
        ``"-"`` is standard input. A URL, such as ``https://`` or ``s3://``, is read by ranges
        where the format allows.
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
    encoding : str, optional
        Of text that is not in UTF-8, UTF-16 or cp1252, such as ``"cp1251"``. Only names need it.
    errors, groups : int or str, optional
        A table's columns of standard errors, and of labels such as a filter's, for `tones`. By
        default they are recognised; ``False`` uses none.
    storage_options : dict, optional
        For a URL, passed on to fsspec: ``{"anon": True}`` for a public bucket, say.

    Returns
    -------
    Recording
    """
    file = file_at(path, storage_options)
    return load_file(
        Wanted.of(
            file, format, channel, sample_rate, iq, missing, time_unit, encoding, errors, groups
        )
    )


class Wanted(NamedTuple):
    """The options of `load`, checked. Channels of one file share what it has fetched."""

    request: Request
    name: str
    """Of the format, if it was given."""
    rule: gaps.GapRule

    @staticmethod
    def of(
        file: File,
        format: str | None = None,
        channel: int | str | None = None,
        sample_rate: float | None = None,
        iq: bool | None = None,
        missing: float | Sequence[float] | None = None,
        time_unit: str | None = None,
        encoding: str | None = None,
        errors: int | str | None = None,
        groups: int | str | None = None,
    ) -> "Wanted":
        if channel is not None and not isinstance(channel, str):
            channel = checks.integer("channel", channel, 0)
        if sample_rate is not None:
            sample_rate = checks.rate(sample_rate)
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
            None if encoding is None else known_encoding(encoding),
            is_foreign=not isinstance(file, Path),
            errors=_column("errors", errors),
            groups=_column("groups", groups),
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
        return Wanted(request, name, rule)


def load_file(wanted: Wanted) -> Recording:
    (request, name, rule), file = wanted, wanted.request.file
    try:
        with notes_about(str(file)):
            opened = repaired(_open_anywhere(request, name), request, rule)
    except SeveralChannelsError as error:
        raise SeveralChannelsError(f"{file}: {error}", error.channels, error.aside) from None
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    return Recording(dataclasses.replace(opened, name=str(file)), range(opened.samples.length))


def _column(option: str, given: Any) -> int | str | None:
    if given is None or given is False or isinstance(given, str):
        return given
    if given is True or np.ndim(given):
        raise TypeError(f"{option} must be a column's name or number; give an array to tones")
    return checks.integer(option, given, 0)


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


def file_at(path: str | os.PathLike[str], options: Mapping[str, Any] | None) -> File:
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"storage_options must be a dict, not a {type(options).__name__}")
    url = urls.url_in(os.fspath(path))
    if url is None:
        return Path(path)
    url = url.partition("#mode=")[0]  # as netCDF names a store
    if url.lower().startswith("file://"):
        from urllib.request import url2pathname

        return Path(url2pathname(url[len("file://") :].removeprefix("localhost")))
    from dsft._files.remote.file import RemoteFile

    try:
        return RemoteFile.at(url, options or {})
    except ValueError as error:
        raise ValueError(f"{urls.shown(url)}: {error}") from None


def is_a_pipe(file: File) -> bool:
    return isinstance(file, Path) and (str(file) == "-" or stat.S_ISFIFO(file.stat().st_mode))


def _open_anywhere(request: Request, name: str) -> Opened:
    file = request.file
    is_pipe = is_a_pipe(file)
    is_packed = file.suffix.lower() in _PACKED_SUFFIXES and file.is_file()
    if is_pipe or is_packed:
        folder = Folder()
        path, own_name = _unpacked(request.path, name, is_pipe, folder.path)
        opened = _open(dataclasses.replace(request, file=path), own_name)
        copies: object = folder, file
    else:
        opened, copies = _open(request, name), file
        if isinstance(file, Path):
            return _watched(opened, opened.data_file or file)
        if not file.is_downloaded:
            return opened
    samples = opened.samples
    if samples.length <= _KEPT_IN_MEMORY or isinstance(samples, Loaded):
        samples, copies = Loaded(samples.read_all()), None
        samples.is_full_scale = opened.samples.is_full_scale
    elif request.is_foreign:
        samples = Copied(samples, functools.partial(_samples_of, request, name))
    return dataclasses.replace(opened, samples=samples, folder=copies)


def _watched(opened: Opened, file: File) -> Opened:
    if isinstance(opened.samples, Loaded) or not (isinstance(file, Path) and file.is_file()):
        return opened
    return dataclasses.replace(opened, samples=Watched(opened.samples, file))


def _samples_of(request: Request, name: str) -> tuple[Reader, object]:
    with warnings.catch_warnings(action="ignore"):  # the sender has had them
        opened = _open_anywhere(request, name)
    return opened.samples, opened.folder


def _require_a_known_start(file: Path) -> None:
    """A receiver's samples have no header, and no end at which to say so."""
    from dsft._files import unpack

    if unpack.codec_of(file) is None and formats.by_file(file) is None:
        raise ValueError(f"its format does not show; give format (--format), such as {_EXAMPLES}")


def _unpacked(file: Path, name: str, is_pipe: bool, folder: Path) -> tuple[Path, str]:
    """Return a file that can be read in place, and the name of its format."""
    from dsft._files import unpack

    if is_pipe:
        file = unpack.spool(file, folder, None if name else _require_a_known_start)
    if file.suffix.lower() == ".zip" and unpack.zarr_root_in(file) is not None:
        return file, "zarr"
    if file.suffix.lower() == ".zip" and name != "npz" and not unpack.holds_arrays(file):
        return unpack.unzip(file, folder), name
    return (file if is_pipe and name else unpack.decompress(file, folder)), name


def _is_zarr(file: File, name: str) -> bool:
    if isinstance(file, Path):
        return file.is_dir() and formats.is_zarr(file)
    name = name or formats.name_in(file)
    return name == "zarr" or (not formats.by_name(name) and file.is_dir() and formats.is_zarr(file))


def _open(request: Request, name: str) -> Opened:
    file, size = request.file, 0
    if _is_zarr(file, name):
        name = "zarr"
    elif isinstance(file, Path) and file.is_dir() and any(file.rglob("*.parquet")):
        name = "parquet"
    elif not stat.S_ISREG(file.stat().st_mode):
        raise ValueError("it is not a regular file, a pipe, a Zarr store or a folder of Parquet")
    elif not (size := file.stat().st_size):
        raise ValueError("it is empty")
    else:
        require_no_page(file)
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
    return dataclasses.replace(opened, stored_bytes=opened.stored_bytes or size)

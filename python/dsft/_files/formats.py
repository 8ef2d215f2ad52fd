"""How each format is told. A format's module is imported only when a file needs it."""

import functools
import importlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from dsft._files.foreign import refuse_if_known
from dsft._files.opened import File, Opened, Request, those_there

ZARR_MARKS = ("zarr.json", ".zarray", ".zgroup")
WAV_MAGICS = (b"RIFF", b"RIFX", b"RF64", b"BW64")


class Format(NamedTuple):
    module: str
    function: str
    names: tuple[str, ...]
    """Suffixes, and what ``format`` may say."""
    magics: tuple[bytes, ...] = ()
    options: frozenset[str] = frozenset()
    """What may follow the colon in ``format``, besides "fill"."""

    def opener(self, name: str) -> Callable[[Request], Opened]:
        module = importlib.import_module(f"dsft._files.{self.module}")
        function: Callable[..., Opened] = getattr(module, self.function)
        return functools.partial(function, name=name) if self is _RAW else function


TEXT = Format(
    "text.table",
    "open_text",
    ("csv", "tsv", "txt", "text", "lvm", "asc", "ascii", "tab", "prn"),
    options=frozenset({"flags", "si", "decimal-comma", "decimal-point"}),
)
_SIGMF = Format("sigmf", "open_sigmf", ("sigmf", "sigmf-meta", "sigmf-data"))
_RAW = Format("raw", "open_raw", ())
_COMTRADE = Format("instruments.comtrade", "open_comtrade", ("comtrade", "cfg", "cff"))
_AUDIO_NAMES = "audio flac ogg oga opus mp3 aif aiff aifc au snd caf w64"
_SHEET_NAMES = ("xlsx", "xlsm", "xlsb", "xls", "ods")
_HDF5_MAGICS = (b"\x89HDF\r\n\x1a\n", b"MATLAB 7.3")
_ZIP_MAGIC = b"PK\x03\x04"

# The first magic number that fits wins.
_FORMATS = (
    Format("wav", "open_wav", ("wav", "wave", "rf64", "rifx", "bwf"), WAV_MAGICS),
    Format(
        "audio",
        "open_audio",
        tuple(_AUDIO_NAMES.split()),
        (b"fLaC", b"OggS", b"FORM", b".snd", b"caff", b"riff", b"ID3"),
    ),
    _SIGMF,
    TEXT,
    Format("containers.hdf5", "open_hdf5", ("h5", "hdf5", "hdf", "nc4"), _HDF5_MAGICS),
    Format(
        "containers.netcdf", "open_netcdf", ("nc", "netcdf", "cdf"), (b"CDF\1", b"CDF\2", b"CDF\5")
    ),
    Format("containers.zarrs", "open_zarr", ("zarr",)),
    Format("containers.arrays", "open_npy", ("npy",), (b"\x93NUMPY",)),
    Format("containers.arrays", "open_npz", ("npz",), (_ZIP_MAGIC,)),
    Format("containers.arrays", "open_mat", ("mat",), (b"MATLAB ",)),
    Format("tables.arrow", "open_parquet", ("parquet", "pq"), (b"PAR1",)),
    Format("tables.arrow", "open_arrow", ("arrow", "feather", "ipc", "arrows"), (b"ARROW1",)),
    Format(
        "text.sheets", "open_sheet", _SHEET_NAMES, (_ZIP_MAGIC, b"\xd0\xcf\x11\xe0"), TEXT.options
    ),
    Format("instruments.sigrok", "open_sigrok", ("sr", "sigrok"), (_ZIP_MAGIC,)),
    Format("instruments.tdms", "open_tdms", ("tdms",), (b"TDSm",)),
    Format("instruments.edf", "open_edf", ("edf", "bdf"), (b"\xffBIOSEMI",)),
    Format(
        "instruments.miniseed",
        "open_miniseed",
        ("mseed", "miniseed", "mseed3", "ms", "seed"),
        (b"MS\3",),
    ),
    Format("instruments.uff", "open_uff", ("uff", "unv", "uff58")),
    _COMTRADE,
    Format("instruments.scopes", "open_lecroy", ("trc", "lecroy"), (b"WAVEDESC",)),
    Format("instruments.scopes", "open_isf", ("isf",), (b":WFMP", b":WFMO", b"WFMP")),
    Format(
        "instruments.scopes",
        "open_keysight",
        ("keysight", "agilent", "rigol"),
        (b"AG01", b"AG03", b"AG10", b"RG01", b"RG03"),
    ),
    Format("tables.fits", "open_fits", ("fits", "fit", "fts"), (b"SIMPLE  =",)),
)


def is_zarr(path: File) -> bool:
    return bool(those_there([path / name for name in ZARR_MARKS]))


def name_in(file: File) -> str:
    """Return the format that a file's name speaks for."""
    if file.name.startswith("gqrx_") and file.name.endswith("_fc.raw"):
        return "cf32"
    return file.suffix.lower().lstrip(".")


def by_name(name: str) -> Format | None:
    # "rf64" is a kind of WAV before it is SigMF's name for real doubles.
    if listed := next((format for format in _FORMATS if name in format.names), None):
        return listed
    from dsft._files.raw import parse_format

    return _RAW if parse_format(name) else None


def _by_content(start: bytes) -> str:
    """Return the name of a format that has no magic number at its very start."""
    if start[257:262] == b"ustar":
        return "sigmf"
    if re.match(rb"[\d \0]{6}[DRQMV][ \0][\w ]{5}", start):
        return "mseed"
    if b"WAVEDESC" in start[:64]:
        return "trc"
    if re.match(rb"0 {7}.{160}\d\d\.\d\d\.\d\d", start):
        return "edf"
    if re.match(rb" {4}-1\s*\n +\d", start):
        return "uff"
    is_marked = start.startswith((b"\xff\xfe", b"\xfe\xff")) and b"\n\0" in start + b"\0"
    is_plain = not re.search(rb"[\0-\x08\x0e-\x19]", start) and re.search(
        rb'\d[ \t,;"]*[\r\n]', start
    )
    digits = len(re.findall(rb"[\d.,;\s]", start))
    return "txt" if (is_marked or is_plain) and digits > len(start) / 4 else ""


def _has_settings(file: File) -> bool:
    """Return whether COMTRADE's lie beside it. Their second line counts the channels."""
    found = those_there([file.with_suffix(suffix) for suffix in (".cfg", ".CFG")])
    return any(
        isinstance(each, Path) or re.search(rb"(?i)\dA *, *\d+D", each.facts.head) for each in found
    )


def by_file(file: File) -> Format | None:
    by_suffix = by_name(name_in(file))
    if by_suffix in (_RAW, None):
        from dsft._files.sigmf import has_metadata

        if has_metadata(file, by_stem=by_suffix is None):
            return _SIGMF
    if by_suffix in (_RAW, _SIGMF):
        return by_suffix  # samples with no header may begin with any bytes at all
    if file.suffix.lower() == ".dat" and _has_settings(file):
        return _COMTRADE
    with file.open("rb") as stream:
        start = stream.read(4096)
    if by_suffix in (TEXT, None):
        refuse_if_known(file, start, by_suffix is None)
    if by_suffix is TEXT and start[:16].isascii() and not re.search(rb"[\0-\x08\x15]", start[:16]):
        return by_suffix  # a title may begin like a magic number
    formats = (by_suffix, *_FORMATS) if by_suffix and start.startswith(_ZIP_MAGIC) else _FORMATS
    by_magic = next((format for format in formats if start.startswith(format.magics)), None)
    return by_magic or by_suffix or by_name(_by_content(start))

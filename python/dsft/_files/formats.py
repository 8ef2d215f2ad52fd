"""How each format is told. A format's module is imported only when a file needs it."""

import functools
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from dsft._files.opened import Opened, Request

SIGMF_META = ".sigmf-meta"
WAV_MAGICS = (b"RIFF", b"RIFX", b"RF64", b"BW64")


class Format(NamedTuple):
    module: str
    function: str
    names: tuple[str, ...]
    """Suffixes, and what ``format`` may say."""
    magics: tuple[bytes, ...] = ()
    options: frozenset[str] = frozenset()
    """What may follow the colon in ``format``."""

    def opener(self, name: str) -> Callable[[Request], Opened]:
        module = importlib.import_module(f"dsft._files.{self.module}")
        function: Callable[..., Opened] = getattr(module, self.function)
        return functools.partial(function, name=name) if self is _RAW else function


TEXT = Format(
    "text.table",
    "open_text",
    ("csv", "tsv", "txt", "text", "lvm", "asc", "tab", "prn"),
    options=frozenset({"flags", "si", "fill", "decimal-comma", "decimal-point"}),
)
_SIGMF = Format("sigmf", "open_sigmf", ("sigmf", "sigmf-meta", "sigmf-data"))
_RAW = Format("raw", "open_raw", ())
_AUDIO_NAMES = (
    "flac",
    "ogg",
    "oga",
    "opus",
    "mp3",
    "aif",
    "aiff",
    "aifc",
    "au",
    "snd",
    "caf",
    "w64",
)

# The first magic number that fits wins.
_FORMATS = (
    Format("wav", "open_wav", ("wav", "wave", "rf64", "rifx", "bwf"), WAV_MAGICS),
    Format(
        "audio",
        "open_audio",
        ("audio", *_AUDIO_NAMES),
        (b"fLaC", b"OggS", b"FORM", b".snd", b"caff", b"riff", b"ID3"),
    ),
    _SIGMF,
    TEXT,
    Format(
        "stores", "open_hdf5", ("h5", "hdf5", "hdf", "nc"), (b"\x89HDF\r\n\x1a\n", b"MATLAB 7.3")
    ),
    Format("stores", "open_zarr", ("zarr",)),
    Format("arrays", "open_npy", ("npy",), (b"\x93NUMPY",)),
    Format("arrays", "open_npz", ("npz",), (b"PK\x03\x04",)),
    Format("arrays", "open_mat", ("mat",), (b"MATLAB ",)),
)


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def name_in(file: Path) -> str:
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


def by_file(file: Path) -> Format | None:
    by_suffix = by_name(name_in(file))
    if by_suffix in (_RAW, _SIGMF):
        return by_suffix  # samples with no header may begin with any bytes at all
    with file.open("rb") as stream:
        start = stream.read(16)
    if by_suffix is TEXT and start.isascii() and b"\0" not in start:
        return by_suffix  # a title may begin like a magic number
    by_magic = next((format for format in _FORMATS if start.startswith(format.magics)), None)
    if by_magic is None and by_suffix is None and file.with_suffix(SIGMF_META).is_file():
        return _SIGMF
    return by_magic or by_suffix

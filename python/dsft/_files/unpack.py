"""Input that cannot be read in place, such as a pipe or a compressed file, is copied first."""

import contextlib
import importlib
import sys
import time
import zipfile
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

from dsft._base.errors import note
from dsft._files.formats import ZARR_MARKS
from dsft._files.names import SIGMF_META
from dsft._files.opened import listing, reading_with
from dsft._files.temporary import Room

_CODECS = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_PATIENCE_SECONDS, _START_BYTES = 5, 4096
SUFFIXES = (".gz", ".bz2", ".xz", ".tgz")


def _copy(read: Callable[[int], bytes], path: Path) -> Path:
    room = Room(path.parent)
    with path.open("ab") as file:
        while piece := read(2**20):
            room.check(file.tell() + len(piece))
            file.write(piece)
    return path


def spool(pipe: Path, folder: Path, check_start: Callable[[Path], None] | None) -> Path:
    is_stdin, hint_at = str(pipe) == "-", time.monotonic() + _PATIENCE_SECONDS
    with contextlib.nullcontext(sys.stdin.buffer) if is_stdin else pipe.open("rb") as stream:

        def read(most: int) -> bytes:
            nonlocal hint_at
            if time.monotonic() > hint_at:
                note("the pipe is kept until it ends; for a live source give --every or --duration")
                hint_at = float("inf")
            return bytes(getattr(stream, "read1", stream.read)(most))

        path = folder / ("input" if is_stdin else pipe.name)
        path.touch()
        if path.write_bytes(stream.read(_START_BYTES)) == _START_BYTES and check_start:
            check_start(path)
        return _copy(read, path)


def codec_of(packed: Path) -> str | None:
    with packed.open("rb") as file:
        start = file.read(8)
    return next((name for magic, name in _CODECS.items() if start.startswith(magic)), None)


def decompress(packed: Path, folder: Path) -> Path:
    """Return the file itself if it is not compressed."""
    if (codec := codec_of(packed)) is None:
        return packed
    name = packed.stem if packed.suffix.lower() in SUFFIXES else packed.name
    (folder / codec).mkdir()
    with reading_with(codec), importlib.import_module(codec).open(packed) as stream:
        return _copy(stream.read, folder / codec / name.removesuffix(".tar"))


def holds_arrays(archive: Path) -> bool:
    """Return whether this is an .npz file under another name."""
    with reading_with("zipfile"), zipfile.ZipFile(archive) as members:
        return all(name.endswith(".npy") for name in members.namelist())


def zarr_root_in(archive: Path) -> str | None:
    """Return the folder of the Zarr store in a zip archive, if there is one."""
    with reading_with("zipfile"), zipfile.ZipFile(archive) as members:
        places = (name.rpartition("/") for name in members.namelist())
        return min(
            (folder for folder, _, name in places if name in ZARR_MARKS), key=len, default=None
        )


def unzip(archive: Path, folder: Path) -> Path:
    """Return the one recording in a zip archive, with any files that belong to it beside it."""
    with reading_with("zipfile"), zipfile.ZipFile(archive) as members:
        names = {PureWindowsPath(m.filename).name: m for m in members.infolist() if not m.is_dir()}
        files = [name for name in names if name and name[0] != "."]
        main = [name for name in files if name.lower().endswith((SIGMF_META, ".cfg"))] or files
        for name in files if len(main) == 1 else ():
            with members.open(names[name]) as stream:
                _copy(stream.read, folder / name)
    if len(main) != 1:
        raise ValueError(f"it holds {len(main)} files, {listing(main)}; unpack it first")
    return folder / main[0]

"""NumPy's .npy and .npz, and MATLAB's .mat. Nothing is ever unpickled."""

import dataclasses
import errno
import functools
import math
import struct
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.containers.metadata import open_variable
from dsft._files.containers.variables import Variable
from dsft._files.opened import File, Loaded, Opened, Request, check_fits, reading_with
from dsft._files.uncompressed import Encoding, Layout, Uncompressed, packed_axes
from dsft._signals.reader import Reader, join_parts

_ZIP_HEADER = struct.Struct("<26xHH")  # the lengths of the name and the extra field
_DEEPEST_STRUCT = 16
_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical")


class _NpyHeader(NamedTuple):
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def _read_header(file: IO[bytes]) -> _NpyHeader:
    npy = np.lib.format
    try:
        read = (
            npy.read_array_header_1_0
            if npy.read_magic(file) == (1, 0)
            else npy.read_array_header_2_0
        )
        header = _NpyHeader(*read(file))
    except (SyntaxError, TypeError, IndexError, tokenize.TokenError) as error:
        raise ValueError(f"its array header is damaged: {error}") from None
    if min(header.shape, default=0) < 0:
        raise ValueError(f"its array header gives the shape {header.shape}")
    return header


def _require_whole(path: File, header: _NpyHeader, offset: int, size: int) -> None:
    if header.size > min(size, path.stat().st_size - offset):
        raise ValueError(
            f"its header promises {header.size} bytes of samples, and the file is cut short"
        )


def _in_place(
    path: File, header: _NpyHeader, offset: int, size: int, axis: int, picked: list[int]
) -> Reader:
    _require_whole(path, header, offset, size)
    order = -1 if header.is_fortran else 1
    axes = packed_axes(header.shape[::order], header.dtype.itemsize)[::order]
    return Uncompressed(path, Layout.of_array(offset, header.dtype, axes, axis, picked))


def _in_memory(read: Callable[[], Any], axis: int, picked: list[int]) -> Reader:
    matrix = np.atleast_1d(np.squeeze(read()))
    columns = matrix[:, None] if matrix.ndim == 1 else np.moveaxis(matrix, axis, 0)
    return Loaded(join_parts(columns[:, picked]))


def _held(shape: tuple[int, ...], dtype: np.dtype[Any], read: Callable[[], Any]) -> Variable:
    once = functools.cache(read)
    return Variable(shape, dtype, once, functools.partial(_in_memory, once))


def _field(path: File, header: _NpyHeader, offset: int, name: str) -> Variable:
    """Of a table, such as `numpy.genfromtxt` makes."""
    assert header.dtype.fields
    dtype, within = header.dtype.fields[name][:2]

    def open(*_: object) -> Reader:
        _require_whole(path, header, offset, header.size)
        layout = Layout(
            offset + within, header.shape[0], header.dtype.itemsize, Encoding.plain(dtype)
        )
        return Uncompressed(path, layout)

    return Variable(header.shape, dtype, lambda: open().read_all(), open)


def open_npy(request: Request) -> Opened:
    with request.file.open("rb") as file:
        header, offset = _read_header(file), file.tell()
    dtype = header.dtype
    if dtype.names and len(header.shape) == 1 and not dtype.hasobject:
        names = [name for name in dtype.names if dtype[name].kind in "biufcmM"]
        variables = {name: _field(request.file, header, offset, name) for name in names}
    elif dtype.kind in "biufc":
        open = functools.partial(_in_place, request.file, header, offset, header.size)
        variables = {"": Variable(header.shape, dtype, lambda: None, open)}
    else:
        raise ValueError(f"its array holds {dtype}, not numbers; objects are never unpickled")
    opened = open_variable(request, f"npy, {'a table' if dtype.names else dtype}", variables, {})
    if (left := request.file.stat().st_size - offset - header.size) > 0:
        note(f"the last {left} bytes are not part of its array, and are left out")
    return opened


def open_npz(request: Request) -> Opened:
    try:
        with request.file.open("rb") as file, zipfile.ZipFile(file) as archive:
            return _open_member(request, archive)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        RuntimeError,
        struct.error,
    ) as error:
        raise ValueError(f"its zip archive is damaged or encrypted: {error}") from None
    except OSError as error:
        if error.errno not in (None, errno.EINVAL):  # a seek to where a damaged index points
            raise
        raise ValueError(f"its zip archive is damaged: {error}") from None


def _member(path: File, archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Variable:
    with archive.open(info) as file:
        header, header_size = _read_header(file), file.tell()

    def read() -> NDArray[Any]:
        check_fits(header.size)
        with archive.open(info) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    def open_stored(axis: int, picked: list[int]) -> Reader:
        with path.open("rb") as file:
            file.seek(info.header_offset)
            start = sum(_ZIP_HEADER.unpack(file.read(_ZIP_HEADER.size))) + file.tell()
        return _in_place(
            path, header, start + header_size, info.file_size - header_size, axis, picked
        )

    if info.compress_type == zipfile.ZIP_STORED:
        return Variable(header.shape, header.dtype, read, open_stored)
    return _held(header.shape, header.dtype, read)


def _open_member(request: Request, archive: zipfile.ZipFile) -> Opened:
    members = {
        m.filename[:-4]: _member(request.file, archive, m)
        for m in archive.infolist()
        if m.filename.endswith(".npy")
    }
    if not members:
        raise ValueError(
            "it is a zip archive with no arrays; give format (--format), such as xlsx or sr, or "
            "unpack it"
        )
    variables = {name: v for name, v in members.items() if v.dtype.kind in "biufcmM"}
    opened = open_variable(request, "npz", variables, {})
    name = opened.channel.rpartition(", ")[0]
    return (
        dataclasses.replace(opened, format=f"npz, {variables[name].dtype}")
        if name in variables
        else opened
    )


def _fields(path: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Variable]]:
    """Yield the numeric arrays in a struct or a cell array, under paths such as ``run/2/x``."""
    if not isinstance(value, np.ndarray) or depth > _DEEPEST_STRUCT:
        return
    if value.dtype.kind in "biufc":
        yield path, _held(value.shape, value.dtype, lambda: value)
    elif value.dtype.kind in "VO":
        for i, item in enumerate(value.ravel()):
            own = path if value.size == 1 else f"{path}/{i + 1}"
            for name in value.dtype.names or [None]:
                yield from _fields(
                    f"{own}/{name}" if name else own, item[name] if name else item, depth + 1
                )


def open_mat(request: Request) -> Opened:
    io = require("scipy.io", "matlab", "reading a .mat file")

    def read(name: str, shape: tuple[int, ...]) -> Any:
        check_fits(8 * math.prod(shape))
        if sum(each == name for each, *_ in listed) == 1:
            with reading_with("SciPy"):
                return io.loadmat(request.path, variable_names=[name], appendmat=False)[name]
        note(f"{name!r} is stored more than once; the last counts, as in MATLAB")
        check_fits(4 * request.path.stat().st_size)
        with reading_with("SciPy"), warnings.catch_warnings(action="ignore"):
            return io.loadmat(request.path, appendmat=False)[name]  # by name it takes the first

    variables: dict[str, Variable] = {}
    with reading_with("SciPy"):
        try:
            listed = io.whosmat(request.path, appendmat=False)
        except TypeError:  # it cannot list an object, such as a table or a string
            check_fits(4 * request.path.stat().st_size)
            with warnings.catch_warnings(action="ignore"):
                listed, everything = [], io.loadmat(request.path, appendmat=False)
            for name, value in everything.items():
                if name[0] != "_" and not isinstance(value, io.matlab.MatlabOpaque):
                    variables.update(_fields(name, value))
            note(
                "it holds objects, such as tables, which are left out; "
                "save their values as plain arrays"
            )
    for name, shape, kind in {each[0]: each for each in listed}.values():
        if kind.startswith(_MATLAB_NUMBERS):
            variables[name] = _held(shape, np.dtype(float), functools.partial(read, name, shape))
        elif kind in ("struct", "cell"):
            variables.update(_fields(name, read(name, shape)))
    return open_variable(request, "MATLAB", variables, {})

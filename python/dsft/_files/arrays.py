"""NumPy's .npy and .npz, and MATLAB's .mat. Nothing is ever unpickled."""

import errno
import math
import struct
import tokenize
import zipfile
import zlib
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._base.memory import available_bytes
from dsft._files.opened import Loaded, Opened, Request
from dsft._files.uncompressed import Encoding, Layout, Uncompressed
from dsft._files.variables import pick_columns, pick_variable, rate_among
from dsft._signals.reader import Reader, join_parts

_ZIP_HEADER = struct.Struct("<26xHH")  # the lengths of the name and the extra field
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


def _check_fits(size: int) -> None:
    if size > available_bytes():
        raise ValueError(
            f"it would take {size} bytes of memory, more than is free; "
            "save it as .npy, which is read in place"
        )


def _map(
    request: Request, column: str | int | None, header: _NpyHeader, offset: int, size: int
) -> tuple[Reader, str]:
    if header.dtype.kind not in "biufc":
        raise ValueError(
            f"its array holds {header.dtype}, not numbers; objects are never unpickled"
        )
    if header.size > min(size, request.path.stat().st_size - offset):
        raise ValueError(
            f"its header promises {header.size} bytes of samples, and the file is cut short"
        )
    if header.size == 0:
        raise ValueError("it holds no samples")
    matrix = np.memmap(
        request.path, header.dtype, "r", offset, header.shape, "F" if header.is_fortran else "C"
    )
    axis, picked, label = pick_columns(request, column, matrix)
    across = matrix.strides[1 - axis] if matrix.ndim == 2 else 0
    layout = Layout(
        offset + picked[0] * across,
        matrix.shape[axis],
        matrix.strides[axis],
        Encoding.plain(header.dtype),
        len(picked),
        across,
    )
    return Uncompressed(request.path, layout), label


def _keep(request: Request, column: str | int | None, matrix: NDArray[Any]) -> tuple[Reader, str]:
    axis, picked, label = pick_columns(request, column, matrix)
    columns = matrix[:, None] if matrix.ndim == 1 else np.moveaxis(matrix, axis, 0)
    return Loaded(join_parts(columns[:, picked])), label


def open_npy(request: Request) -> Opened:
    with request.path.open("rb") as file:
        header = _read_header(file)
        samples, label = _map(request, request.channel, header, file.tell(), header.size)
    return Opened(samples, f"npy, {header.dtype}", label)


def open_npz(request: Request) -> Opened:
    try:
        with zipfile.ZipFile(request.path) as archive:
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


def _open_member(request: Request, archive: zipfile.ZipFile) -> Opened:
    headers: dict[str, tuple[_NpyHeader, int]] = {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as file:
                headers[member.removesuffix(".npy")] = _read_header(file), file.tell()
    if not headers:
        raise ValueError(
            "it is a zip archive with no arrays; unpack it, or export a spreadsheet as CSV"
        )
    shapes = {name: h.shape for name, (h, _) in headers.items() if h.dtype.kind in "biufc"}

    def read(name: str) -> NDArray[Any]:
        _check_fits(headers[name][0].size)
        with archive.open(name + ".npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    name, column = pick_variable(request.channel, shapes)
    header, header_size = headers[name]
    info = archive.getinfo(name + ".npy")
    if info.compress_type == zipfile.ZIP_STORED:
        with request.path.open("rb") as file:
            file.seek(info.header_offset)
            start = (
                info.header_offset
                + _ZIP_HEADER.size
                + sum(_ZIP_HEADER.unpack(file.read(_ZIP_HEADER.size)))
            )
        samples, label = _map(
            request, column, header, start + header_size, info.file_size - header_size
        )
    else:
        samples, label = _keep(request, column, read(name))
    return Opened(samples, f"npz, {header.dtype}", f"{name}, {label}", rate_among(shapes, read))


def open_mat(request: Request) -> Opened:
    io = require("scipy.io", "matlab", "reading a .mat file")

    def read(name: str) -> Any:
        _check_fits(8 * math.prod(shapes[name]))
        return io.loadmat(request.path, variable_names=[name], appendmat=False)[name]

    try:
        listed = io.whosmat(request.path, appendmat=False)
        shapes = {name: shape for name, shape, kind in listed if kind.startswith(_MATLAB_NUMBERS)}
        name, column = pick_variable(request.channel, shapes)
        samples, label = _keep(request, column, read(name))
        return Opened(samples, "MATLAB", f"{name}, {label}", rate_among(shapes, read))
    except (io.matlab.MatReadError, TypeError, IndexError, OSError, zlib.error) as error:
        raise ValueError(f"SciPy cannot read it as a MATLAB file: {error}") from None

"""Parquet and Arrow, through pyarrow. Only the columns in use are read."""

import dataclasses
import functools
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pyarrow
from numpy.typing import NDArray
from pyarrow import ipc, parquet, types

from dsft._files.opened import Opened, Request, check_fits, reading_with
from dsft._files.tables import moments
from dsft._files.tables.arrays import is_text, numpy_of
from dsft._files.tables.choice import open_table
from dsft._files.tables.column import Column
from dsft._files.tables.sensors import Label
from dsft._files.tables.settings import claims_of
from dsft._signals.gaps import Place

_ROWS_SEEN = 200


def _values(column: Any) -> NDArray[Any]:
    """Return numbers with NaN for a null, NumPy's dates, or rows of moments."""
    kind = column.type
    if types.is_time(kind) or is_text(kind):
        return moments.read_moments(numpy_of(column.cast(pyarrow.string())))
    is_cast = types.is_decimal(kind) or types.is_boolean(kind)
    return numpy_of(column.cast(pyarrow.float64()) if is_cast else column)


def _head_of(column: Any) -> NDArray[Any]:
    values = moments.as_moments(_values(column))
    if getattr(column.type, "tz", None):
        values[:, 4] = moments.ZONED
    return values


def _decoded(column: Any) -> Any:
    return column.cast(column.type.value_type) if types.is_dictionary(column.type) else column


def _open(
    request: Request, format: str, head: Any, count: int, read_column: Callable[[int], Any]
) -> Opened:
    columns, labels = {}, {}
    for i, (field, values) in enumerate(zip(head.schema, head.columns, strict=True)):
        values = _decoded(values)
        kind = values.type
        is_moment = types.is_temporal(kind) or (
            is_text(kind)
            and count > 0
            and all(moments.is_moment(cell) for cell in values.drop_null().to_pylist() or [""])
        )
        if (
            is_moment
            or types.is_integer(kind)
            or types.is_floating(kind)
            or types.is_decimal(kind)
            or types.is_boolean(kind)
        ):
            name = "" if field.name.startswith("__index_level_") else field.name
            columns[i] = Column([name], functools.partial(_head_of, values), is_moment)
        elif is_text(kind):
            labels[i] = Label(field.name, values.to_pylist())
    if not columns or count == 0:
        raise ValueError("it holds no column of numbers")

    def read(wanted: list[int], _: bool) -> tuple[dict[int, NDArray[Any]], Place]:
        check_fits(16 * count * len(wanted))

        def values_of(i: int) -> NDArray[Any]:
            column = _decoded(read_column(i))
            return numpy_of(column).astype(str) if i in labels else _values(column)

        with reading_with("pyarrow"), ThreadPoolExecutor(2) as pool:
            values = dict(zip(wanted, pool.map(values_of, wanted), strict=True))
        return values, lambda row: f"row {row + 1}"

    opened = open_table(request, format, columns, read, labels)
    settings = [
        [key.decode(errors="replace"), value[:200].decode(errors="replace")]
        for key, value in (head.schema.metadata or {}).items()
    ]
    return dataclasses.replace(
        opened, claims=claims_of(request, settings, opened.stamps is not None)
    )


def _parts_in(folder: Path) -> list[Path]:
    """Return a dataset's files in the order of the numbers in their paths."""

    def order(path: Path) -> list[Any]:
        pieces = re.split(r"(\d+)", str(path.relative_to(folder)))
        return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]

    parts = sorted(
        (path for path in folder.rglob("*.parquet") if path.is_file() and path.name[0] not in "._"),
        key=order,
    )
    if not parts:
        raise ValueError("it holds no Parquet file")
    return parts


def open_parquet(request: Request) -> Opened:
    paths = _parts_in(request.path) if request.path.is_dir() else [request.path]
    with reading_with("pyarrow"):
        count = sum(parquet.read_metadata(path).num_rows for path in paths)
        with parquet.ParquetFile(paths[0]) as file:
            batch = next(file.iter_batches(_ROWS_SEEN), None)
            head = pyarrow.Table.from_batches([batch] if batch else [], file.schema_arrow)

    def read_column(i: int) -> Any:
        name, chunks = head.schema.names[i], []
        for path in paths:
            with parquet.ParquetFile(path) as file:
                # A dot in the name also selects a field of a struct.
                chunks += _decoded(file.read([name]).column(name)).chunks
        return pyarrow.chunked_array(chunks)

    return _open(request, "Parquet", head, count, read_column)


def open_arrow(request: Request) -> Opened:
    with pyarrow.OSFile(str(request.path)) as stream:
        is_file = stream.read(6) == b"ARROW1"
        stream.seek(0)
        with reading_with("pyarrow"):
            if is_file:
                file = ipc.open_file(stream)
                batches = [file.get_batch(0)] if file.num_record_batches else []
                head = pyarrow.Table.from_batches(batches, file.schema)
            else:
                head = ipc.open_stream(stream).read_all()

        def read_column(i: int) -> Any:
            if not is_file:
                return head.column(i)
            return (
                ipc.open_file(stream, options=ipc.IpcReadOptions(included_fields=[i]))
                .read_all()
                .column(0)
            )

        return _open(request, "Arrow", head.slice(0, _ROWS_SEEN), head.num_rows, read_column)

"""Reads the chosen columns of a text file, a batch of lines at a time."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._files import names
from dsft._files.opened import Loaded, Opened, Request, note
from dsft._files.text import times
from dsft._files.text.columns import Choice, cells_of, choose_columns, stated_rate
from dsft._files.text.dialect import Rows, Table, find_table, is_comment, split, width_of
from dsft._files.text.lines import numbered_lines
from dsft._files.text.numbers import NumberReader, decimal_mark, is_number
from dsft._signals.reader import join_parts

_LINES_SEEN = 1000
_LINES_AT_ONCE = 2**15
_SHORTEST_ROW_VECTOR = 8


def open_text(request: Request) -> Opened:
    first_lines = list(itertools.islice(numbered_lines(request.path), _LINES_SEEN))
    table = find_table(first_lines, request.options)
    if len(table.rows) == 1 and len(table.columns) >= _SHORTEST_ROW_VECTOR:
        return _open_row(table, request)

    choice = choose_columns(table, request)
    wants_rate = request.sample_rate is None
    moments = choice.moments if wants_rate and choice.axis_seconds is None else []
    axis = [choice.axis] if wants_rate and choice.axis is not None and not moments else []
    lines, columns = _read_columns(table, request, [*choice.signal, *axis], moments)

    parts = [_without_gaps(columns[column], lines, request) for column in choice.signal]
    if len(parts) == 2 and any(part.dtype.kind == "c" for part in parts):
        raise ValueError("its values are complex already; leave out iq (--iq)")
    rate = _rate(table, choice, columns, lines, request) if wants_rate else None
    return Opened(Loaded(join_parts(np.stack(parts, axis=1))), "text", choice.label, rate)


def _open_row(table: Table, request: Request) -> Opened:
    line, cells = table.rows[0]
    cells = cells[: width_of(cells)]
    reader = NumberReader(
        decimal_mark([(line, cell) for cell in cells], request.options), request.options
    )
    lines = np.full(len(cells), line)
    values = _without_gaps(reader.column(cells, lines.tolist()), lines, request)
    return Opened(Loaded(values), "text", f"line {line}", stated_rate(table))


def _data_rows(table: Table, request: Request) -> Iterator[tuple[int, list[str]]]:
    first_line = table.rows[0][0]
    headings = {tuple(cells) for _, cells in table.preamble}
    usual = int(np.median([width_of(cells) for _, cells in table.rows]))
    # A number past the usual width means a split value, unless a heading or a word explains it.
    is_closed = len(table.columns) == usual and all(
        width_of(cells) <= usual for _, cells in table.preamble[-2:]
    )
    for line, text in numbered_lines(request.path):
        if line < first_line or (not text[0].isdigit() and is_comment(text)):
            continue
        cells = split(text, table.separator)
        if not "".join(cells).strip() or tuple(cells) in headings:
            continue
        if is_closed and len(cells) > usual and is_number(cells[usual]):
            raise ValueError(
                f"line {line} has more numbers than the usual {usual}; mend or remove it"
            )
        yield line, cells


def _read_columns(
    table: Table, request: Request, numeric: list[int], moments: list[int]
) -> tuple[NDArray[np.int64], dict[int, NDArray[Any]]]:
    seen = [
        cell
        for column in table.columns
        if column in numeric or is_number(_last(table, column))
        for cell in cells_of(table, column)
    ]
    reader = NumberReader(decimal_mark(seen, request.options), request.options)
    pieces: dict[int, list[NDArray[Any]]] = {column: [] for column in [*numeric, *moments]}
    line_pieces = []
    rows = _data_rows(table, request)
    batch: Rows
    while batch := list(itertools.islice(rows, _LINES_AT_ONCE)):
        lines = [line for line, _ in batch]
        line_pieces.append(np.array(lines))
        for column, column_pieces in pieces.items():
            cells = [row[column] if column < len(row) else "" for _, row in batch]
            column_pieces.append(
                (times.read_moments if column in moments else reader.column)(cells, lines)
            )
    if not line_pieces:
        raise ValueError("it holds no rows of numbers")
    return np.concatenate(line_pieces), {
        column: np.concatenate(parts) for column, parts in pieces.items()
    }


def _last(table: Table, column: int) -> str:
    return next((cell for _, cell in reversed(cells_of(table, column))), "")


def _without_gaps(values: NDArray[Any], lines: NDArray[np.int64], request: Request) -> NDArray[Any]:
    is_gap = ~np.isfinite(values)
    if not is_gap.any():
        return values
    if "fill" not in request.options or is_gap.all():
        raise ValueError(
            f"line {lines[np.argmax(is_gap)]}: a value is missing or not finite ({is_gap.sum()} "
            "in all); "
            "give format (--format) as csv:fill to interpolate over gaps"
        )
    note(f"filled {is_gap.sum()} gaps by interpolation")
    return np.asarray(np.interp(np.arange(len(values)), np.flatnonzero(~is_gap), values[~is_gap]))


def _rate(
    table: Table,
    choice: Choice,
    columns: dict[int, NDArray[Any]],
    lines: NDArray[np.int64],
    request: Request,
) -> float | None:
    moments = [columns[column] for column in choice.moments if column in columns]
    if moments and len(lines) > 1:
        # A date and a time of day add up, but two whole timestamps do not.
        is_split = (
            len(moments) == 2
            and moments[0][:, 0].any() != moments[1][:, 0].any()
            and not all(m[:, 2].any() for m in moments)
        )
        return times.rate_of_moments(moments[0] + moments[1] if is_split else moments[0], lines)
    if choice.axis is not None and choice.axis in columns and len(lines) > 1:
        rate = times.rate_of(columns[choice.axis].real, lines)  # a counter must be even too
        if choice.axis_seconds is not None:
            return float(f"{rate / choice.axis_seconds:.15g}")
    if stated := stated_rate(table):
        return stated
    if named := names.stated_rate(request.path.stem):
        note(f"taking the sample rate, {named:g} Hz, from the file's name")
    return named

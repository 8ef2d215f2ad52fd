"""A text file as a table: its first lines tell the dialect and the columns."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._files.opened import Loaded, Opened, Request
from dsft._files.tables.choice import open_table
from dsft._files.tables.column import Column
from dsft._files.tables.moments import LONGEST, read_moments
from dsft._files.tables.sensors import Label
from dsft._files.tables.settings import claims_of, has_rate
from dsft._files.text import layouts
from dsft._files.text.body import Body
from dsft._files.text.dialect import LABVIEW, WHITESPACE, Lines, Table, find_table, width_of
from dsft._files.text.lines import batches, lines_of, text_encoding_of
from dsft._files.text.numbers import NumberReader, decimal_mark, is_number
from dsft._signals.gaps import Place

_LINES_SEEN = 1000
_FEWEST_LINES_SEEN = 12
_CHARACTERS_SEEN = 2**16
_ROWS_SEEN = 200
_CELLS_SEEN = 2000
_SHORTEST_ROW_VECTOR = 8
_MOST_LABELS = 16
_LONGEST_LINE = 1000
_NO_ROW = re.compile(r"(?m)^(?=[^\W\d_]|\*|[\t, ]*\n)")


def _first_lines(text: Iterable[str]) -> Lines:
    first: Lines = []
    size = 0
    for number, line in enumerate(itertools.chain.from_iterable(map(lines_of, text)), 1):
        if line.strip():
            first.append((number, line))
            size += min(len(line), _CHARACTERS_SEEN // _FEWEST_LINES_SEEN)
            if len(first) == _LINES_SEEN or size > _CHARACTERS_SEEN:
                break
    return first


def _cells_of(table: Table, column: int) -> list[str]:
    return [cells[column] if column < len(cells) else "" for _, cells in table.rows[:_ROWS_SEEN]]


def _as_names(words: list[str], width: int, is_alone: bool) -> list[str]:
    """Spaces part the columns, but also a name from its unit, as in ``time (s) rv [km / s]``.

    Beside a row that has just a word for each column, one with more is a title or a remark.
    """
    if len(words) <= width:
        return words
    names: list[str] = []
    for word in words[words[0].endswith(":") :]:  # as in "Columns:"
        last = names[-1] if names else ""
        is_open = sum(map(last.count, "([{")) > sum(map(last.count, ")]}")) or last.endswith(
            ("/", " in")
        )
        if names and (is_open or word[:1] in "([{/" or word == "in"):
            names[-1] += f" {word}"
        else:
            names.append(word)
    if len(names) == 2 * width and is_alone:
        return [f"{name} ({unit})" for name, unit in zip(names[::2], names[1::2], strict=True)]
    # With any other number, only the first is sure to be its column's.
    return names if len(names) == width else names[:is_alone]


def _headings_of(table: Table) -> list[list[str]]:
    """The rows right above the data give names, then units."""
    rows: list[list[str]] = []
    spacing, below = table.rows[:2][-1][0] - table.rows[0][0], 0
    width = max(len(cells) for _, cells in table.rows[:_FEWEST_LINES_SEEN])
    is_alone = all(len(cells) != width for _, cells in table.preamble[-3:])
    for line, cells in reversed(table.preamble[-3:]):
        is_apart, below = below - line > max(spacing, 1), line
        if width_of(cells) <= max(table.columns) or (
            rows and (is_apart or len(table.columns) == 1)
        ):
            break
        if table.separator == WHITESPACE:
            cells = _as_names(cells, width, is_alone)
        # In a row of names, one may hold a value, as "Vg=1V" does. Other such cells are settings.
        is_named = [not re.search(r"[:=] ?\d", cell) for cell in cells]
        has_names = any(named and cell.strip() for named, cell in zip(is_named, cells, strict=True))
        rows.insert(
            0,
            [
                cell if named or (has_names and not has_rate(cell)) else ""
                for named, cell in zip(is_named, cells, strict=True)
            ],
        )

    return rows


def _labels_of(table: Table) -> dict[int, Label]:
    names = next(iter(_headings_of(table)), [])
    return {
        i: Label(names[i].strip() if i < len(names) else "", _cells_of(table, i))
        for i in range(min(len(table.rows[0][1]), _MOST_LABELS))
        if i not in table.columns
    }


def _columns_of(table: Table, reader: NumberReader) -> dict[int, Column]:
    rows = _headings_of(table)

    def head(column: int) -> NDArray[Any]:
        cells = _cells_of(table, column)
        is_moment = table.columns[column] == "moment"
        return read_moments(np.array(cells, f"U{LONGEST + 1}")) if is_moment else reader.head(cells)

    def is_label(column: int) -> bool:
        """Return whether it is one name that looks like a number, such as 17B."""
        cell = table.rows[0][1][column : column + 1] or [""]
        return (
            table.columns[column] == "number"
            and len(table.columns) > 1
            and not is_number(cell[0])
            and len(set(_cells_of(table, column))) == 1
        )

    return {
        i: Column(
            [cells[i].strip()[:200] if i < len(cells) else "" for cells in rows],
            functools.partial(head, i),
            kind == "moment",
        )
        for i, kind in table.columns.items()
        if not is_label(i)
    }


def open_lines(request: Request, format: str, lines: Callable[[], Iterable[str]]) -> Opened:
    """``lines`` gives batches of them, each ending in a line feed."""
    table = find_table(_first_lines(lines()), request.options)
    numbers = (
        (line, cells[i])
        for line, cells in table.rows
        for i, kind in table.columns.items()
        if kind == "number" and i < len(cells)
    )
    reader = NumberReader(
        decimal_mark(list(itertools.islice(numbers, _CELLS_SEEN)), request.options), request.options
    )

    def read(wanted: list[int], has_clock: bool) -> tuple[dict[int, NDArray[Any]], Place]:
        columns, place = Body(table, reader, wanted).read(lines(), not has_clock)
        return dict(zip(wanted, columns, strict=True)), place

    header = "\n".join("\t".join(cells)[:_LONGEST_LINE] for _, cells in table.preamble)
    values = [i for i, kind in table.columns.items() if kind == "number"]
    if len(table.rows) == 1 and len(table.columns) >= _SHORTEST_ROW_VECTOR:
        line, cells = table.rows[0]
        row = reader.column(cells[: width_of(cells)], [line] * width_of(cells))
        opened = Opened(Loaded(row), format, f"line {line}")
    elif wrapped := layouts.unwrapped(
        header, len(table.rows), len(values), lambda: list(read(values, False)[0].values())
    ):
        opened = Opened(wrapped, format, "all columns, row by row")
    elif (turns := layouts.channels_in_turn(header, len(values))) > 1:
        whole = dataclasses.replace(request, channel=None, iq=None)
        opened = layouts.one_channel(
            open_table(whole, format, _columns_of(table, reader), read), request, turns
        )
    else:
        opened = open_table(request, format, _columns_of(table, reader), read, _labels_of(table))
    claims = claims_of(request, [cells for _, cells in table.preamble], opened.stamps is not None)
    opened = dataclasses.replace(opened, claims=claims)
    return layouts.with_pairs(opened, request, header)


def open_text(request: Request) -> Opened:
    text = functools.partial(
        batches, request.path, text_encoding_of(request.path, request.encoding)
    )
    if next(text(), "").startswith(LABVIEW):
        # A header may stand before each segment, so all become comments.
        return open_lines(request, "LabVIEW text", lambda: (_NO_ROW.sub("#", b) for b in text()))
    return open_lines(request, "text", text)

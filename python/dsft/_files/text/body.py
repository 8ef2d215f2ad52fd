"""The rows of a text table: by NumPy's parser where they are plain, and else one by one."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._files.tables.moments import LONGEST, read_moments
from dsft._files.text.dialect import (
    ONE_COLUMN,
    WHITESPACE,
    Table,
    is_comment,
    kinds_of,
    split,
    width_of,
)
from dsft._files.text.numbers import NumberReader, is_number

# A batch that the parser refuses is halved until it is this short.
_FEW_LINES = 128

_LONGEST_LABEL = 64

# More empty rows than this are layout, and not gaps.
_MOST_EMPTY_ROWS = 0.2


class _Piece(NamedTuple):
    lines: NDArray[np.int64]
    columns: list[NDArray[Any]]
    empty_lines: list[int]


class Body:
    def __init__(self, table: Table, reader: NumberReader, wanted: list[int]) -> None:
        self._table, self._reader, self._wanted = table, reader, wanted
        self._headings = {tuple(cells) for _, cells in table.preamble}
        self._usual = int(np.median([width_of(cells) for _, cells in table.rows]))
        # A number past the usual width means a split value, unless a heading or a word explains it.
        self._is_closed = len(table.columns) == self._usual and all(
            width_of(cells) <= self._usual for _, cells in table.preamble[-2:]
        )
        line = table.rows[len(table.rows) // 2][1]
        self._points = sum(
            cell.count(".")
            for cell, kind in zip(line, kinds_of(line), strict=True)
            if kind != "number"
        )
        kinds = {
            i: f"S{min(LONGEST, len(line[i]) + 12)}"
            if table.columns.get(i) == "moment"
            else "f8"
            if i in table.columns
            else f"U{_LONGEST_LABEL}"
            for i in wanted
            if i < len(line)
        }
        self._dtype = np.dtype([(str(i), kinds.get(i, "U1")) for i in range(len(line))])

    def _parse(self, lines: list[str], first: int) -> _Piece:
        """Raises ValueError for anything but plain rows of the usual width."""
        separator, given = self._table.separator, lines
        if self._reader.decimal == ",":
            text = "\n".join(lines)
            if separator == "," or text.count(".") != self._points * len(lines):
                raise ValueError("a point may group thousands")
            given = text.replace(",", ".").split("\n")
        if not any(line.strip() for line in lines[:9]):
            raise ValueError("NumPy would warn of no data")
        delimiter = {WHITESPACE: None, ONE_COLUMN: "\0"}.get(separator, separator)
        rows = np.loadtxt(given, self._dtype, None, delimiter, quotechar='"', ndmin=1)
        spare = [rows[name] for name in (self._dtype.names or ())[self._usual :]]
        if len(rows) != len(lines) or any(np.any(cells != "") for cells in spare):
            raise ValueError("a line is empty, or holds more")
        columns = [rows[str(i)] for i in self._wanted]
        columns = [read_moments(c) if c.dtype.kind == "S" else c.copy() for c in columns]
        if any(c.ndim == 2 and np.isnan(c[:, 3]).any() for c in columns):
            raise ValueError("a date is unclear")
        return _Piece(np.arange(first, first + len(lines)), columns, [])

    def _parse_slowly(self, lines: list[str], first: int) -> _Piece:
        numbers, rows, empty = [], [], []
        for number, text in enumerate(lines, first):
            cells = split(text, self._table.separator)
            if is_comment(text) or tuple(cells) in self._headings:
                continue
            if not "".join(cells).strip():
                if len(cells) > 1 or self._usual == 1 or len(self._table.columns) == 1:
                    empty.append(number)
            elif self._is_closed and len(cells) > self._usual and is_number(cells[self._usual]):
                raise ValueError(
                    f"line {number} has more numbers than the usual {self._usual}; mend or remove "
                    "it"
                )
            else:
                numbers.append(number)
                rows.append(cells)
        columns = []
        for i in self._wanted if rows else ():
            cells = [row[i] if i < len(row) else "" for row in rows]
            if i not in self._table.columns:
                columns.append(np.array(cells, f"U{_LONGEST_LABEL}"))
                continue
            is_moment = self._table.columns[i] == "moment"
            columns.append(
                read_moments(np.array(cells, f"U{LONGEST + 1}"))
                if is_moment
                else self._reader.column(cells, numbers)
            )
        return _Piece(np.array(numbers, np.int64), columns, empty)

    def _pieces(self, lines: list[str], first: int) -> Iterator[_Piece]:
        try:
            piece = self._parse(lines, first)
        except ValueError:
            piece = None
        if piece or len(lines) <= _FEW_LINES:
            yield piece or self._parse_slowly(lines, first)
        else:
            half = len(lines) // 2
            yield from self._pieces(lines[:half], first)
            yield from self._pieces(lines[half:], first + half)

    def read(
        self, batches: Iterable[list[str]], keeps_empty_rows: bool
    ) -> tuple[list[NDArray[Any]], NDArray[np.int64]]:
        """Return the columns and each row's line. An empty row may stand for a gap."""
        pieces: list[_Piece] = []
        first, start = 1, self._table.rows[0][0]
        for batch in batches:
            if lines := batch[max(0, start - first) :]:
                pieces += self._pieces(lines, max(first, start))
            first += len(batch)
        numbers = np.concatenate([piece.lines for piece in pieces])
        if len(numbers) == 0:
            raise ValueError("it holds no rows of numbers")
        columns = [
            np.concatenate(parts)
            for parts in zip(*(p.columns for p in pieces if p.columns), strict=True)
        ]
        empty = [line for piece in pieces for line in piece.empty_lines if line < numbers[-1]]
        if not (keeps_empty_rows and empty):
            return columns, numbers
        places = np.searchsorted(numbers, empty)
        if len(np.unique(places)) > _MOST_EMPTY_ROWS * len(numbers):
            if len(empty) < 0.9 * len(numbers):
                note(f"{len(empty)} empty rows are taken as layout, and not as gaps")
            return columns, numbers
        return [np.insert(column, places, np.nan) for column in columns], np.insert(
            numbers, places, empty
        )

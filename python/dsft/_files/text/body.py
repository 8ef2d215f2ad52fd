"""The rows of a text table. A library reads them, but for the few lines that it refuses."""

import collections
import concurrent.futures
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._files.tables.moments import LONGEST, joined, read_moments
from dsft._files.text.dialect import Table, is_comment, split, width_of
from dsft._files.text.lines import lines_of
from dsft._files.text.numbers import NumberReader, is_number
from dsft._files.text.plain import PlainRows
from dsft._signals.gaps import Place

# A batch that the library refuses is halved until it is this short.
_FEW_CHARACTERS = 2**13
_MOST_THREADS = 4

_LONGEST_LABEL = 64

# More empty rows than this are layout, and not gaps.
_MOST_EMPTY_ROWS = 0.2

_Columns = list[NDArray[Any]]


class _Piece(NamedTuple):
    lines: Sequence[int]
    """Of its rows."""
    columns: _Columns
    empty_lines: list[int]
    next_line: int


def _from_line(batches: Iterable[str], number: int) -> Iterator[str]:
    skipped = number - 1
    for batch in batches:
        if skipped:
            *before, batch = batch.split("\n", skipped)
            skipped -= len(before)
        if batch:
            yield batch


class Body:
    def __init__(self, table: Table, reader: NumberReader, wanted: list[int]) -> None:
        self._table, self._reader, self._wanted = table, reader, wanted
        self._headings = {tuple(cells) for _, cells in table.preamble}
        self._usual = int(np.median([width_of(cells) for _, cells in table.rows]))
        # A number past the usual width means a split value, unless a heading or a word explains it.
        self._is_closed = len(table.columns) == self._usual and all(
            width_of(cells) <= self._usual for _, cells in table.preamble[-2:]
        )
        self._plain = PlainRows(table, reader.decimal, wanted, self._usual)

    def _with_columns(self, batches: Iterable[str]) -> Iterator[tuple[str, _Columns | None]]:
        """Threads read a few batches ahead."""
        threads = min(_MOST_THREADS, os.cpu_count() or 1)
        ahead: collections.deque[tuple[str, Any]] = collections.deque()
        with concurrent.futures.ThreadPoolExecutor(threads) as pool:
            for batch in batches:
                ahead.append((batch, pool.submit(self._plain.columns_of, batch)))
                if len(ahead) > 2 * threads:
                    yield ahead[0][0], ahead.popleft()[1].result()
            yield from ((batch, columns.result()) for batch, columns in ahead)

    def _irregular(self, lines: list[str], first: int) -> _Piece:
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
                columns.append(np.array([cell[:_LONGEST_LABEL] for cell in cells]))
            elif self._table.columns[i] == "moment":
                columns.append(read_moments(np.array(cells, f"U{LONGEST + 1}")))
            else:
                columns.append(self._reader.column(cells, numbers))
        return _Piece(numbers, columns, empty, first + len(lines))

    def _pieces(self, batch: str, columns: _Columns | None, first: int) -> list[_Piece]:
        if columns is not None:
            lines = range(first, first + len(columns[0]))
            return [_Piece(lines, columns, [], lines.stop)]
        middle = batch.rfind("\n", 0, len(batch) // 2) + 1
        if len(batch) <= _FEW_CHARACTERS or not middle:
            return [self._irregular(lines_of(batch), first)]
        pieces: list[_Piece] = []
        for half in batch[:middle], batch[middle:]:
            pieces += self._pieces(half, self._plain.columns_of(half), first)
            first = pieces[-1].next_line
        return pieces

    def read(self, batches: Iterable[str], keeps_empty_rows: bool) -> tuple[_Columns, Place]:
        """An empty row may stand for a gap."""
        pieces: list[_Piece] = []
        first = self._table.rows[0][0]
        for batch, own in self._with_columns(_from_line(batches, first)):
            pieces += self._pieces(batch, own, first)
            first = pieces[-1].next_line
        runs = [piece.lines for piece in pieces if piece.lines]
        if not runs:
            raise ValueError("it holds no rows of numbers")
        columns = [
            joined(parts) for parts in zip(*(p.columns for p in pieces if p.columns), strict=True)
        ]
        empty = [line for piece in pieces for line in piece.empty_lines if line < runs[-1][-1]]
        if keeps_empty_rows and empty:
            numbers = np.concatenate(runs)
            places = np.searchsorted(numbers, empty)
            if len(np.unique(places)) <= _MOST_EMPTY_ROWS * len(numbers):
                columns = [np.insert(column, places, np.nan) for column in columns]
                runs = [np.insert(numbers, places, empty).tolist()]
            elif len(empty) < 0.9 * len(numbers):
                note(f"{len(empty)} empty rows are taken as layout, and not as gaps")
        firsts = np.cumsum([0, *map(len, runs)])

        def place(row: int) -> str:
            run = np.searchsorted(firsts, row, "right") - 1
            return f"line {runs[run][row - firsts[run]]}"

        return columns, place

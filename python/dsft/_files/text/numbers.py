"""Numbers in text."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.units import SI_PREFIXES

_GAPS = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "nil", "missing"}
_GAPS |= {
    sign + word for sign in ("", "+", "-") for word in ("∞", "inf", "infinity")
}  # over the range
_LOGIC_LEVELS = {"0": 0.0, "1": 1.0, "X": math.nan, "Z": math.nan}
_ASCII = {0xFEE0 + code: code for code in range(33, 127)} | dict.fromkeys(map(ord, "−–"), ord("-"))
_GROUPING = re.compile(r"(?<=\d)[ '’\xa0\u202f\u2009](?=\d{3}(?!\d))")
_REAL = r"(?:\d+(?:[.,]\d+)*[.,]?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?{_REAL}|\(?(?:[+-]?{_REAL} ?[+-] ?|[+-])?{_REAL}[ij]\)?")
_MARKED = re.compile(rf"([$€£<>~]?) ?([+-]?{_REAL}) ?([^\W\d_]{{1,3}}|[%*°$€£]|)")
_BRACKETED = re.compile(rf"\({_REAL}\)|{_REAL}-")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*(,\d{3})(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def tidy(cell: str) -> str:
    """Undo what spreadsheets and word processors do to a number."""
    cell = cell.strip(" \t\xa0\u200b\ufeff").removeprefix("=").strip("\"'")
    return _GROUPING.sub("", cell.translate(_ASCII)).replace("+-", "-")


def is_gap(cell: str) -> bool:
    return tidy(cell).lower() in _GAPS


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(tidy(cell)))


def resembles_number(cell: str) -> bool:
    """Return whether this is meant as a value, even if it cannot be read as it stands."""
    cell = tidy(cell)
    return len(cell) < 100 and any(form.fullmatch(cell) for form in (_NUMBER, _MARKED, _BRACKETED))


def decimal_mark(cells: Sequence[tuple[int, str]], options: frozenset[str]) -> str:
    """Return the decimal mark that these numbered cells show."""
    if options & {"decimal-comma", "decimal-point"}:
        return "," if "decimal-comma" in options else "."
    doubtful = None
    has_point = False
    for line, cell in cells:
        marked = _MARKED.fullmatch(tidy(cell))
        cell = marked[2] if marked else tidy(cell)
        if "," in cell and "." in cell:
            return "," if cell.rindex(",") > cell.rindex(".") else "."
        if "," in cell:
            if not _GROUPED["."].fullmatch(cell):
                return ","
            doubtful = doubtful or (line, cell)
        has_point = has_point or ("." in cell and not _GROUPED[","].fullmatch(cell))
    if doubtful and not has_point:
        raise ValueError(
            f"line {doubtful[0]}: the comma in {doubtful[1]!r} may mark decimals or thousands; "
            "give format (--format) as csv:decimal-comma or csv:decimal-point"
        )
    return "."


@dataclass(frozen=True)
class NumberReader:
    decimal: str
    options: frozenset[str]

    def column(self, cells: Sequence[str], lines: Sequence[int]) -> NDArray[Any]:
        """Return the cells' values, with NaN for a gap."""
        joined = "".join(cells)
        if joined.isascii() and not any(
            c in joined for c in ("_", "," if self.decimal == "." else ".")
        ):
            try:
                return np.array([float(cell.replace(",", ".")) for cell in cells])
            except ValueError:
                pass  # some cell needs more care
        if set(cells) <= _LOGIC_LEVELS.keys():
            return np.array([_LOGIC_LEVELS[cell] for cell in cells])
        return np.array([self._value(cell, line) for cell, line in zip(cells, lines, strict=True)])

    def head(self, cells: Sequence[str]) -> NDArray[Any]:
        """Return the values that are plain, whatever their marks, and NaN for the others."""
        lenient = NumberReader(self.decimal, self.options | {"flags"})
        values = []
        for cell in cells:
            try:
                values.append(lenient.column([cell], [0])[0])
            except ValueError:
                values.append(math.nan)
        return np.array(values)

    def _value(self, original: str, line: int) -> float | complex:
        cell = tidy(original)
        if cell.lower() in _GAPS:
            is_over = cell.endswith("∞") or "inf" in cell.lower()
            return (-math.inf if cell[0] == "-" else math.inf) if is_over else math.nan
        shown = f"line {line}: {original.strip()[:40]!r}"
        scale = 1.0
        if not _NUMBER.fullmatch(cell):
            marked = _MARKED.fullmatch(cell)
            if not marked:
                raise ValueError(
                    f"{shown} is not a number; "
                    "mend or remove the line, or choose another channel (--channel)"
                )
            cell = marked[2]
            if "si" in self.options and not marked[1] and marked[3][0] in SI_PREFIXES:
                scale = SI_PREFIXES[marked[3][0]]
            elif "flags" not in self.options:
                raise ValueError(
                    f"{shown} has a mark that may be a flag, a unit or a multiplier; "
                    "give format (--format) "
                    "as csv:flags to ignore such marks, or as csv:si to multiply by them"
                )
        other = "," if self.decimal == "." else "."
        if other in cell:
            if not _GROUPED[self.decimal].fullmatch(cell):
                raise ValueError(
                    f"{shown} does not fit the decimal mark {self.decimal!r} of the other lines; "
                    "mend it"
                )
            cell = cell.replace(other, "")
        cell = cell.lower().replace(",", ".").replace("d", "e").replace("i", "j").replace(" ", "")
        try:
            return complex(cell) if "j" in cell else float(cell) * scale
        except ValueError:
            raise ValueError(f"{shown} is not a number; mend or remove the line") from None

"""Results as a table, as JSON and as CSV."""

import csv
import json
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from dsft._base.tables import Cells, printable, table

Row = dict[str, Any]


@dataclass(frozen=True)
class Report:
    figures: Row
    cells: Cells = field(default_factory=dict)
    summary: str = ""
    list_name: str = ""
    columns: dict[str, NDArray[Any]] | None = None
    own_text: str = ""
    """For one file, where that is not the table and the summary."""
    own_row: Row | None = None
    """For CSV, where there is no list and the figures are not one flat row."""
    about: str = ""
    """The channel and the unit, for one file."""

    @property
    def text(self) -> str:
        text = self.own_text or (f"{table(self.cells)}\n\n" if self.cells else "") + self.summary
        return text + f"\n{self.about}" * bool(self.about)

    @property
    def headings(self) -> list[str]:
        return list(self.columns or self.own_row or self.figures)

    def rows(self) -> list[Row]:
        """Return the list, or else the figures as one row."""
        if self.columns is None:
            return [self.own_row or self.figures]
        return [
            dict(zip(self.columns, map(_known, row), strict=True))
            for row in zip(*(c.tolist() for c in self.columns.values()), strict=True)
        ]


def print_json(content: Row, indent: int | None = 2) -> None:
    print(json.dumps(_known(content), indent=indent))


def print_csv(headings: Sequence[str], rows: Sequence[Row], is_first: bool = True) -> None:
    writer = csv.DictWriter(sys.stdout, headings, lineterminator="\n")
    if is_first:
        writer.writeheader()
    for row in rows:
        writer.writerow({name: _inert(value) for name, value in row.items()})


def _known(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {name: _known(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_known, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from taking a name out of a file for a formula."""
    value = "; ".join(value) if isinstance(value, list) else value
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)

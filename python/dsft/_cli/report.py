"""Results as a table, as JSON and as CSV."""

import csv
import json
import math
import sys
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


def printable(text: str) -> str:
    """Return text from a file with anything that could steer a terminal spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


@dataclass(frozen=True)
class Report:
    figures: dict[str, Any]
    text: str
    list_name: str = ""
    columns: dict[str, NDArray[Any]] | None = None
    traffic: str = ""

    def rows(self) -> list[dict[str, Any]]:
        columns = self.columns or {}
        return [
            dict(zip(columns, map(_known, row), strict=True))
            for row in zip(*(c.tolist() for c in columns.values()), strict=True)
        ]

    def print_json(self) -> None:
        listed = {self.list_name: self.rows()} if self.list_name else {}
        figures = {name: _known(value) for name, value in self.figures.items()}
        print(json.dumps(figures | listed, indent=2))

    def print_csv(self) -> None:
        writer = csv.DictWriter(sys.stdout, list(self.columns or self.figures), lineterminator="\n")
        writer.writeheader()
        for row in self.rows() if self.columns is not None else [self.figures]:
            writer.writerow({name: _inert(value) for name, value in row.items()})


def _known(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, list):
        return list(map(_known, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from taking a name out of a file for a formula."""
    value = "; ".join(value) if isinstance(value, list) else value
    if not isinstance(value, str):
        return value
    return "'" * value.startswith(("=", "+", "-", "@")) + printable(value)

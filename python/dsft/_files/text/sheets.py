"""Spreadsheets, through python-calamine. A sheet is read as the text that it would be saved as."""

import dataclasses
import datetime
import inspect
from typing import Any

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.opened import Opened, Request, listing, reading_with
from dsft._files.text.numbers import is_number
from dsft._files.text.table import open_lines

# A spreadsheet's day 0. A duration of a day or more may come as a date just after it.
_DAY_ZERO = datetime.datetime(1899, 12, 31)
_LAST_DURATION = 1901


def _as_duration(cell: Any) -> Any:
    if isinstance(cell, datetime.time):
        return datetime.datetime.combine(_DAY_ZERO, cell) - _DAY_ZERO
    if isinstance(cell, datetime.date) and cell.year < _LAST_DURATION:
        moment = (
            cell
            if isinstance(cell, datetime.datetime)
            else datetime.datetime.combine(cell, datetime.time())
        )
        # Spreadsheets count a 29 February 1900.
        return moment - _DAY_ZERO + datetime.timedelta(days=moment.month > 2)
    return cell


def _with_durations(rows: list[list[Any]]) -> list[list[Any]]:
    """In a column that has times of day and such dates, both are durations."""
    timed = {i for row in rows for i, cell in enumerate(row) if isinstance(cell, datetime.time)}
    late = {i for row in rows for i in timed if isinstance(row[i], datetime.date)}
    return (
        [[_as_duration(cell) if i in late else cell for i, cell in enumerate(row)] for row in rows]
        if late
        else rows
    )


def _is_value(cell: Any) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and is_number(cell))


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, str):
        return " ".join(cell.replace('"', "'").split())
    return str(int(cell) if isinstance(cell, bool) else cell)


def _rows(book: Any, name: str) -> list[list[Any]]:
    # From 0.12, python-calamine warns unless it is given this option. Earlier ones refuse it.
    has_option = "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters
    sheet = book.get_sheet_by_name(name, **({"load_merged_cells": False} if has_option else {}))
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    return rows


def open_sheet(request: Request) -> Opened:
    calamine = require("python_calamine", "excel", "reading a spreadsheet")
    with reading_with("python-calamine"), request.path.open("rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
    sheet, _, column = str(request.channel).partition(":")
    is_named = sheet in book.sheet_names
    if is_named:
        request = dataclasses.replace(request, channel=column or None)
    for name in [sheet] if is_named else book.sheet_names:
        with reading_with("python-calamine"):
            rows = _rows(book, name)
        if sum(any(map(_is_value, row)) for row in rows) > max(1, len(rows) / 4) or is_named:
            break
    else:
        raise ValueError("no sheet holds a column of numbers")
    others = [other for other in book.sheet_names if other != name]
    if others and not is_named:
        note(
            f"using the sheet {name!r}; give channel (--channel) as SHEET or SHEET:COLUMN for "
            f"{listing(others)}"
        )
    text = "".join("\t".join(map(_text, row)) + "\n" for row in _with_durations(rows))
    request = dataclasses.replace(request, options=request.options | {"tabs"})
    opened = open_lines(request, "spreadsheet", lambda: [text])
    return dataclasses.replace(opened, channels=[*opened.channels, *others])

"""Spreadsheets, through python-calamine. A sheet is read as the text that it would be saved as."""

import dataclasses
import datetime
from typing import Any

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.opened import Opened, Request, listing, reading_with
from dsft._files.text.table import open_lines


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, str):
        return " ".join(cell.replace('"', "'").split())
    return str(int(cell) if isinstance(cell, bool) else cell)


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
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if (
            sum(any(isinstance(cell, int | float) for cell in row) for row in rows)
            > max(1, len(rows) / 4)
            or is_named
        ):
            break
    else:
        raise ValueError("no sheet holds a column of numbers")
    others = [other for other in book.sheet_names if other != name]
    if others and not is_named:
        note(
            f"using the sheet {name!r}; give channel (--channel) as SHEET or SHEET:COLUMN for "
            f"{listing(others)}"
        )
    lines = ["\t".join(map(_text, row)) for row in rows]
    request = dataclasses.replace(request, options=request.options | {"tabs"})
    opened = open_lines(request, "spreadsheet", lambda: [lines])
    return dataclasses.replace(opened, channels=[*opened.channels, *others])

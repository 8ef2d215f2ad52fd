"""How a text file's lines split into cells, and where its data begins."""

import collections
import csv
import functools
import re
from dataclasses import dataclass

from dsft._files.tables.moments import is_moment
from dsft._files.text.numbers import is_gap, is_number, resembles_number

Lines = list[tuple[int, str]]
Rows = list[tuple[int, list[str]]]

WHITESPACE, ONE_COLUMN = " ", ""
LABVIEW = "LabVIEW Measurement"
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE, ONE_COLUMN)
# A spreadsheet's #N/A or #DIV/0! is a broken value, not a comment.
_COMMENT = re.compile(r'(?m)^[ \t"]*(#(?!N/A|[A-Z/0]{3,6}[!?])|%|//|!|```)')
_SETTING = re.compile(r"rate|interval|increment|length|points", re.IGNORECASE)
_BODY_LINES = 60
_VALUES = ("number", "moment")
_ZEROS = str.maketrans("123456789", "000000000")

# A heading may follow this many lines that look like data, such as a serial number.
_STRAY_ROWS = 3


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def has_comment(text: str) -> bool:
    has_mark = any(mark in text for mark in "#%!`") or ("/" in text and "//" in text)
    return has_mark and bool(_COMMENT.search(text))


def split(line: str, separator: str) -> list[str]:
    if separator == ONE_COLUMN:
        return [line.strip().strip('"')]
    if '"' in line:
        try:
            text = line.strip().replace("\t", " ") if separator == WHITESPACE else line
            return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass  # a stray quote: its cell will be named if it matters
    return re.split(r"[ \t]+", line.strip()) if separator == WHITESPACE else line.split(separator)


@functools.lru_cache(maxsize=4096)
def _kind_of(shape: str) -> str:
    if is_moment(shape):
        return "moment"
    if resembles_number(shape):
        return "number"
    # A name may hold digits and spaces, but not digits beside a separator.
    is_mixed = re.search(r"\d[,;|\t]|[,;|\t][-+\d]|^[-+]$", shape) or (
        re.search(r"\d | [-+\d]", shape) and not re.search(r"[^\W\d_]{2}", shape)
    )
    return "gap" if is_gap(shape) else "mixed" if is_mixed else "text"


def kinds_of(cells: list[str]) -> list[str]:
    """Return "number", "moment", "gap", "text" or "mixed" for each. Digits make no difference."""
    return [_kind_of(shape.strip()) for shape in "\0".join(cells).translate(_ZEROS).split("\0")][
        : len(cells)
    ]


def width_of(cells: list[str]) -> int:
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1].strip()), 0)


@dataclass(frozen=True)
class Table:
    separator: str
    preamble: Rows
    """The lines before the data."""
    rows: Rows
    """The first rows of data."""
    columns: dict[int, str]
    """Those that hold values, and the kind of those."""


def _score(body: Lines, separator: str) -> tuple[float, float]:
    """Return the share of lines with a number in them, and of cells that are values or words."""
    rows = [kinds_of([cell for cell in split(line, separator) if cell.strip()]) for _, line in body]
    cells, rows = sum(map(len, rows)), [row for row in rows if row]
    mixed = sum(row.count("mixed") for row in rows)
    return round(sum("number" in row for row in rows) / max(len(rows), 1), 1), round(
        1 - mixed / max(cells, 1), 1
    )


def _separator_of(lines: Lines, body: Lines, options: frozenset[str]) -> str:
    if "tabs" in options:  # of a spreadsheet
        return "\t"
    if lines[0][1].lstrip("#").startswith(LABVIEW):
        return "," if "Separator,Comma" in "".join(line for _, line in lines[:9]) else "\t"
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0][1]):
        return declared[1]

    def is_present(separator: str) -> bool:
        return sum(separator in line.strip(" ") for _, line in body) > len(body) / 2

    candidates = [s for s in _SEPARATORS if s == ONE_COLUMN or is_present(s)]
    if (
        "decimal-comma" in options
        and "," in candidates
        and not any('"' in line for _, line in body)
    ):
        candidates.remove(",")
    scores = {separator: _score(body, separator) for separator in candidates}
    best = [separator for separator in candidates if scores[separator] == max(scores.values())]
    if best[0] == "," and len(best) > 1 and "decimal-point" not in options:
        return "," if _commas_separate(lines, body, best[1]) else best[1]
    if (
        best[0] == WHITESPACE
        and ONE_COLUMN in best
        and len({len(line.split()) for _, line in body}) > 1
    ):
        return ONE_COLUMN  # the spaces group thousands
    return best[0]


def _commas_separate(lines: Lines, body: Lines, rival: str) -> bool:
    """Decide a line such as ``12,5``, which is two integers or one decimal."""
    rows = [split(line, ",") for _, line in body]
    if any(
        '"' in line or "." in line or line.endswith(",") or ", " in line for _, line in body
    ) or (rival == ONE_COLUMN and max(map(len, rows)) > 2):
        return True
    if rival != ONE_COLUMN or min(map(len, rows)) == 1:
        return False
    if any(re.match(r"-0,|.*,0\d", line.strip()) for _, line in body):
        return False
    headings = [line for _, line in lines if not is_comment(line) and not resembles_number(line)]
    if headings:
        return width_of(split(headings[-1], ",")) == 2
    firsts = [row[0].strip() for row in rows]
    if all(map(str.isdecimal, firsts)) and len(firsts) > 2:
        start = int(firsts[0])
        if [int(first) for first in firsts] == list(range(start, start + len(firsts))):
            return True  # a row counter
    raise ValueError(
        f"line {body[0][0]}: {body[0][1].strip()[:40]!r} may be one number or two; give format "
        "(--format) as csv:decimal-comma or csv:decimal-point"
    )


def find_table(lines: Lines, options: frozenset[str]) -> Table:
    """Work out the table from a file's first lines."""
    plain = [(number, line) for number, line in lines if not is_comment(line)]
    with_digits = [(number, line) for number, line in plain if any(map(str.isdigit, line))]
    body = with_digits[len(with_digits) // 2 :][-_BODY_LINES:]
    if not body:
        raise ValueError("it holds no numbers")
    separator = _separator_of(lines, body, options)

    counts = collections.Counter(
        pair
        for _, line in body
        for pair in enumerate(kinds_of(split(line, separator)))
        if pair[1] in _VALUES
    )
    columns = {
        column: kind
        for (column, kind), count in sorted(counts.items(), key=lambda item: (item[0][0], item[1]))
        if count > len(body) / 4
    }
    rows = [(number, cells) for number, line in plain if width_of(cells := split(line, separator))]

    def kind(cells: list[str]) -> str:
        own = kinds_of([cells[column] if column < len(cells) else "" for column in columns])
        values = own.count("number") + own.count("moment")
        if values + own.count("gap") < len(own):
            return "mixed" if values else "text"
        return "data" if values else "gap"

    kinds = [kind(cells) for _, cells in rows]
    if not columns or "data" not in kinds:
        raise ValueError("it holds no column of numbers")
    start = kinds.index("data")
    if len(columns) > 1:
        for i in range(start, len(rows) // 2):
            if kinds[start:i].count("data") > _STRAY_ROWS:
                break
            if (
                kinds[i] == "text"
                and rows[i][1] not in [cells for _, cells in rows[:start]]
                and "data" in kinds[i:]
            ):
                start = kinds.index("data", i)
    if _is_numbered_heading(rows[start][1]) and start + 1 < len(rows):
        start += 1
    # Rows after the heading that are damaged or empty are data all the same, and must not vanish.
    while start > 0 and _is_damaged_data(rows, kinds, start - 1):
        start -= 1
    preamble = [
        (number, split(line.lstrip("#%/! "), separator))
        for number, line in lines
        if number < rows[start][0]
    ]
    return Table(separator, [row for row in preamble if width_of(row[1])], rows[start:], columns)


def _is_numbered_heading(cells: list[str]) -> bool:
    """Return whether this is the ``,0,1`` that pandas writes over unnamed columns."""
    return len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]


def _is_damaged_data(rows: Rows, kinds: list[str], i: int) -> bool:
    cells = rows[i][1]
    if kinds[i] == "gap":  # dashes across a table are a row of units
        return all(map(is_gap, cells)) and not (len(cells) > 1 and set("".join(cells)) <= set("- "))
    if kinds[i] != "mixed" or width_of(cells) != width_of(rows[i + 1][1]):
        return False
    is_under_heading = (
        i > 0 and kinds[i - 1] == "text" and width_of(rows[i - 1][1]) == width_of(cells)
    )
    return (
        is_number(cells[0])
        or is_moment(cells[0])
        or (is_under_heading and not _SETTING.search(cells[0]))
    )

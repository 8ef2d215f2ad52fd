"""Dates and times of day. Cells that differ only in their digits are parsed together."""

import functools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# English, German, French and Spanish.
_MONTHS = (
    "jan|ene", "feb|f[eé]v", "m[aä]r|mrz", "apr|avr|abr", "ma[yi]", "jun|juin", "jul|juil",
    "aug|ao[uû]|ago", "sep", "o[ck]t", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-zéû]{{0,7}}\.?"
_DAY = r"00?(?:st|nd|rd|th)?"
_YEAR = "(?:0000|00)"
_DATES = (
    r"0000(?P<first>[-/.]) ?00?(?P=first) ?00?\.?",
    rf"00?(?P<second>[-/.]) ?00?(?P=second) ?{_YEAR}",
    r"0000[-/]00(?=$)",
    r"0000[年년] ?00?[月월] ?00?[日일]",
    r"00000000(?=[t_ -]00)",
    rf"0000[-/ ]{_MONTH}[-/ ]00?",
    rf"{_DAY}[-/. ]{{0,2}}{_MONTH}[-/, ]{{0,2}}{_YEAR}",
    rf"{_MONTH}[-/ ]{{1,2}}{_DAY}(?:[-/, ]{{1,2}}{_YEAR}(?![0:])|(?= .* 0000$))",
)
_CLOCK = (
    r"(?P<hours>(?(date)00?|0{1,4}))(?P<mark>:|(?(date)[-.h]?|:))(?P<minutes>00)"
    r"(?:(?P=mark)(?P<seconds>00?))?(?:(?:[.,]|(?(seconds):|\.))(?P<fraction>0{1,12}))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<named>z|utc|gmt|[a-z]{1,3}t)? ?(?:(?P<sign>[+-])(?P<zone>00?):?(?P<zone_minutes>00)?)?"
)
_MOMENT = re.compile(
    rf"[ \"']*(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{{0,6}},? )?"
    rf"(?:(?P<date>{'|'.join(_DATES)})(?:[t_-]|,? {{1,3}}(?:at |- )?|(?=[\"']*$)))?"
    rf"(?:{_CLOCK})?(?: (?P<year>0000))?[ \"']*"
)
_ZEROS = str.maketrans("123456789\u202f\xa0", "000000000  ")
LONGEST = 48

# The last column of a row of moments.
ZONED, TWO_FIELDS = 1, 2
EPOCH_DAY = 719_163  # so that no real date is day 0


class _Form(NamedTuple):
    match: re.Match[str]
    parts: list[tuple[int, int] | int]
    """Of the date: where digits stand, or a month that is named."""


@functools.lru_cache(maxsize=4096)
def _form_of(shape: str) -> _Form | None:
    match = _MOMENT.fullmatch(shape) if len(shape) <= LONGEST else None
    if not match or not (match["date"] or match["hours"]) or (match["year"] and not match["date"]):
        return None
    parts: list[tuple[int, int] | int] = []
    for word in (
        re.compile(rf"0+|{_MONTH}").finditer(shape, *match.span("date")) if match["date"] else ()
    ):
        start, end = word.span()
        if end - start == 8 and word[0][0] == "0":
            parts += [(start, start + 4), (start + 4, start + 6), (start + 6, end)]
        else:
            parts.append(
                word.span()
                if word[0][0] == "0"
                else next(i for i, m in enumerate(_MONTHS, 1) if re.match(m, word[0]))
            )
    return _Form(match, parts + [match.span("year")] * bool(match["year"]))


def is_moment(cell: str) -> bool:
    return _form_of(cell.translate(_ZEROS).lower()) is not None


def day_numbers(year: Any, month: Any, day: Any) -> Floats:
    """Return a count of days, or NaN where there is no such date."""
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    is_valid = (year >= 1) & (year < 10_000) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(is_valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    lowest = int(months.min())
    starts = np.arange(lowest, months.max() + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    first, after = starts[months - lowest], starts[months - lowest + 1]
    return np.where(is_valid & (day < after - first + 1), first + day - 1 + EPOCH_DAY, np.nan)


def _read_form(form: _Form, codes: NDArray[Any]) -> Floats:
    match = form.match

    def number(part: tuple[int, int] | int | str) -> Any:
        if isinstance(part, int):
            return np.full(len(codes), part)
        start, end = match.span(part) if isinstance(part, str) else part
        value = np.zeros(len(codes), np.int64)
        for column in range(start, end):
            value = 10 * value + (codes[:, column] - ord("0"))
        return value

    moments = np.zeros((len(codes), 5))
    if form.parts:
        widths = [part[1] - part[0] if isinstance(part, tuple) else 0 for part in form.parts]
        a, b, c = (*map(number, form.parts), 1)[:3]
        if widths[0] == 4:
            readings = [(a, b, c)]
        elif 0 in widths:
            readings = [(c, a, b) if widths[0] == 0 else (c, b, a)]
        else:  # day first, month first, year first
            readings = [(c, b, a), (c, a, b), (a, b, c) if widths[2] == 2 else (c, b, a)]
        moments[:, :3] = np.stack([day_numbers(*reading) for reading in readings], axis=1)
    hours, minutes, seconds = number("hours"), number("minutes"), number("seconds")
    fraction = number("fraction") / 10.0 ** len(match["fraction"] or "")
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] == "p" else 0)
    if match["fraction"] and not match["seconds"] and not match["date"]:
        hours, minutes, seconds = 0, hours, minutes
    elif match["fraction"] and not match["seconds"]:
        fraction *= 60
    elif match["hours"] and not any(
        match[name] for name in ("seconds", "date", "half", "named", "sign")
    ):
        moments[:, 4] = TWO_FIELDS
    zone = (-1 if match["sign"] == "-" else 1) * (60 * number("zone") + number("zone_minutes"))
    moments[:, 3] = (
        60 * (60 * hours + minutes - zone) + np.where(seconds <= 60, seconds, np.nan) + fraction
    )
    if match["sign"] or match["named"] in ("z", "utc"):
        moments[:, 4] = ZONED
    return moments


def read_moments(cells: NDArray[Any]) -> Floats:
    """Return a row for each string: its day, read in three orders, its seconds and its kind."""
    cells = np.ascontiguousarray(cells)
    codes: Any = cells.view(np.uint8 if cells.dtype.kind == "S" else np.uint32).reshape(
        len(cells), -1
    )
    shapes = np.where((codes >= ord("0")) & (codes <= ord("9")), codes.dtype.type(ord("0")), codes)
    moments = np.full((len(cells), 5), np.nan)
    groups: Any = [slice(None)]
    if np.any(shapes != shapes[0]):
        keys = shapes @ np.random.default_rng(0).integers(
            2**63, size=shapes.shape[1], dtype=np.uint64
        )
        order = np.argsort(keys, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    for rows in groups:
        shape = "".join(map(chr, shapes[rows][0])).rstrip("\0")
        if form := _form_of(shape.translate(_ZEROS).lower()):
            moments[rows] = _read_form(form, codes[rows])
    return moments


def as_moments(values: NDArray[Any]) -> Floats:
    """Return NumPy's dates or durations as rows of moments, and such rows as they are."""
    if values.dtype.kind not in "mM":
        return values
    moments = np.zeros((len(values), 5))
    if values.dtype.kind == "M":
        days = values.astype("M8[D]")
        moments[:, :3] = (days.astype(np.int64) + EPOCH_DAY)[:, None]
        values = values - days
    moments[:, 3] = values / np.timedelta64(1, "s")
    moments[np.isnat(values)] = np.nan
    return moments


def joined(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Return a column from its parts. NumPy's dates are leaner, but only if all are such."""
    is_mixed = len({part.ndim for part in parts}) > 1
    return np.concatenate([*map(as_moments, parts)] if is_mixed else parts)

"""Dates, times of day, and the sample rate that a column of times gives."""

import datetime
import functools
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dsft._base.units import SECONDS_PER_DAY

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = (
    r"(?P<date>\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(?:\d{4}|\d\d)"
    r"|\d\d?[- ][a-z]{3,9}[- ](?:\d{4}|\d\d)|[a-z]{3,9} \d\d?,? \d{4})"
)
_CLOCK = (
    r"(?P<hours>\d{1,4}):(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:[.,]\d+)?))?\s?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?"
)
_MOMENT = re.compile(rf"(?:{_DATE}(?:t|,? +|$))?(?:{_CLOCK})?")

_UNITS = {
    "ps": 1e-12,
    "ns": 1e-9,
    "us": 1e-6,
    "µs": 1e-6,
    "μs": 1e-6,
    "ms": 1e-3,
    "msec": 1e-3,
    "millis": 1e-3,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
}
_UNITS |= dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
_UNITS |= dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0)
_UNITS |= dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0)
_UNITS |= dict.fromkeys(("d", "day", "days"), float(SECONDS_PER_DAY))

# Printing rounds a time by less than this share of a step, and a lost row moves one by more.
_LARGEST_JITTER = 0.26


def _match(cell: str) -> re.Match[str] | None:
    cell = cell.strip(" \"'").lower()
    return _MOMENT.fullmatch(cell) if cell else None


def is_moment(cell: str) -> bool:
    return _match(cell) is not None


def seconds_per_unit(heading: str) -> float | None:
    words = re.findall(r"[^\W\d_]+", heading.lower())
    return next((_UNITS[word] for word in reversed(words) if word in _UNITS), None)


@functools.lru_cache(maxsize=64)
def _day_numbers(date: str) -> tuple[float, float]:
    """Return the date read day first and read month first; NaN where that is no date."""
    words = re.findall(r"\d+|[a-z]+", date)
    is_named = [word.isalpha() for word in words]
    a, b, c = (
        _MONTHS.index(w[:3]) + 1 if w[:3] in _MONTHS else int(w) if w.isdecimal() else 0
        for w in words
    )
    if len(words[0]) == 4 and not is_named[0]:
        readings = [(a, b, c)] * 2
    else:
        year = c + (2000 if len(words[2]) == 2 else 0)
        readings = [
            (year, a, b) if is_named[0] else (year, b, a),
            (year, b, a) if is_named[1] else (year, a, b),
        ]

    def number(reading: tuple[int, int, int]) -> float:
        try:
            return datetime.date(*reading).toordinal()
        except ValueError:
            return np.nan

    return number(readings[0]), number(readings[1])


def read_moments(cells: Sequence[str], lines: Sequence[int]) -> NDArray[np.float64]:
    """Return a row for each cell: its day read day first, its day read month first, its seconds."""
    rows = []
    for cell, line in zip(cells, lines, strict=True):
        match = _match(cell)
        if match is None:
            raise ValueError(
                f"line {line}: {cell.strip()[:40]!r} is not a date or a time; "
                "mend it, or give sample_rate (--sample-rate)"
            )
        hours = int(match["hours"] or 0)
        if match["half"]:
            hours = hours % 12 + (12 if match["half"] == "pm" else 0)
        minutes = 60 * hours + int(match["minutes"] or 0)
        if zone := match["zone"]:
            minutes -= 60 * int(zone) + int(zone[0] + (match["zone_minutes"] or "0"))
        seconds = 60 * minutes + float((match["seconds"] or "0").replace(",", "."))
        rows.append((*(_day_numbers(match["date"]) if match["date"] else (0, 0)), seconds))
    return np.array(rows, np.float64)


def rate_of_moments(moments: NDArray[np.float64], lines: NDArray[np.int64]) -> float:
    """Return the rate under the order of day and month that makes the times even."""
    seconds = moments[:, 2]
    if not moments[:, 0].any():
        seconds = np.unwrap(seconds, period=SECONDS_PER_DAY)
    readings = [(days - days[0]) * SECONDS_PER_DAY + seconds for days in moments[:, :2].T]
    return rate_of(
        min(readings, key=lambda times: np.nan_to_num(np.std(np.diff(times)), nan=np.inf)), lines
    )


def rate_of(times: NDArray[np.float64], lines: NDArray[np.int64]) -> float:
    """Return the roundest rate that fits these times."""
    if not np.isfinite(times).all():
        raise ValueError(
            f"line {lines[np.argmin(np.isfinite(times))]}: the time is missing or impossible; "
            "mend it, or give sample_rate (--sample-rate)"
        )
    with np.errstate(all="ignore"):
        elapsed = times - times[0]
        rows = np.arange(len(times)) - (len(times) - 1) / 2
        step = float(rows @ elapsed / (rows @ rows))
        jitter = float(np.ptp(elapsed - step * rows)) / 2
        if not (1e-300 < step < 1e300 and jitter <= _LARGEST_JITTER * step):
            steps = np.diff(times)
            usual = float(np.median(steps))
            at = int(np.argmax(np.abs(steps - usual)))
            raise ValueError(
                f"line {lines[at + 1]}: the times are uneven, with a step of "
                f"{steps[at]:.6g} where "
                f"{usual:.6g} is usual; "
                "give sample_rate (--sample-rate) to take the rows as evenly spaced"
            )
    doubt = 3 * jitter / elapsed[-1] + 1e-12
    for digits in range(12):
        for rate in (float(f"{1 / step:.{digits}e}"), 1 / float(f"{step:.{digits}e}")):
            if abs(rate * step - 1) <= doubt:
                return rate
    return float(1 / step)

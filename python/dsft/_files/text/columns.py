"""Which column is the signal, which is time, and what the lines above them say of the rate."""

import re
from dataclasses import dataclass

from dsft._base.units import SI_PREFIXES
from dsft._files.opened import Request, listing, note
from dsft._files.text.dialect import Table, width_of
from dsft._files.text.numbers import NumberReader, decimal_mark, is_number
from dsft._files.text.times import is_moment, seconds_per_unit
from dsft._files.variables import is_ramp

_TIME_NAME = re.compile(
    r"(t|x_value|(elapsed.?|rel(ative)?.?)?time(stamp)?|zeit|temps|tiempo|sec(ond)?s?|ms|epoch)(?![a-z])"
)
_COUNTER_NAME = re.compile(
    r"(n|no|nr|id|idx|index|row|count|counter|sample|samples|sequence|seq|unnamed)(?![a-z])|#|$"
)
_CALENDAR_NAME = re.compile(r"date|datum|year|month|day|hour|minute")
_IQ_NAMES = (("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"))
_RATE_KEY = r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs)"
_STEP_KEY = r"(?:sampl(?:e|ing)[ _]?(?:interval|period)|x?[ _]?increment|delta[ _]?[xt]|dt)"
_SETTING = re.compile(
    rf"(?<![a-z])(?:(?P<rate>{_RATE_KEY})|{_STEP_KEY})\s*(?:[(\[](?P<before>[^)\]]*)[)\]])?[\s:=]+"
    r"(?P<value>\+?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)(?![\d.,])\s*(?P<after>[a-zµ/]*)",
    re.IGNORECASE,
)
_ROWS_SEEN = 200


@dataclass(frozen=True)
class Choice:
    signal: list[int]
    """One column, or I and Q."""
    label: str
    moments: list[int]
    """Columns of dates and times of day."""
    axis: int | None
    """A numeric column of times, or a row counter."""
    axis_seconds: float | None
    """The unit of that column; None for a counter."""


def cells_of(table: Table, column: int) -> list[tuple[int, str]]:
    return [(line, cells[column]) for line, cells in table.rows if column < len(cells)]


def _headings(table: Table, column: int) -> list[str]:
    """Return what the rows right above the data say of this column, names before units."""
    rows: list[str] = []
    for _, cells in reversed(table.preamble[-3:]):
        if width_of(cells) <= table.columns[-1] or (rows and len(table.columns) == 1):
            break
        rows.insert(0, cells[column].strip() if column < len(cells) else "")
    return rows


def _rises(table: Table, column: int, options: frozenset[str]) -> tuple[bool, bool]:
    """Return whether a column rises as an axis does, and whether it counts by ones."""
    lines, cells = zip(*cells_of(table, column)[:_ROWS_SEEN], strict=True)
    try:
        decimal = decimal_mark(cells_of(table, column), options)
        values = NumberReader(decimal, options | {"flags"}).column(cells, lines)
    except ValueError:
        return False, False
    if values.dtype.kind == "c" or len(values) < 3:
        return False, False
    is_first = column == table.columns[0] and len(values) >= 8
    rises = is_ramp(values) or (is_first and bool((values[1:] > values[:-1]).mean() >= 0.95))
    return rises, rises and bool((values[1:] == values[:-1] + 1).mean() > 0.5)


def choose_columns(table: Table, request: Request) -> Choice:
    headings = {column: _headings(table, column) for column in table.columns}
    names = {column: next(filter(None, texts), "") for column, texts in headings.items()}

    def holds_moments(column: int) -> bool:
        cells = [cell for _, cell in cells_of(table, column)[:_ROWS_SEEN]]
        return sum(map(is_moment, cells)) > len(cells) / 2

    moments = [column for column in table.columns if holds_moments(column)]
    numeric = [column for column in table.columns if column not in moments]
    counters, times = [], []
    for column in numeric:
        name = names[column].lower()
        rises, counts = _rises(table, column, request.options)
        is_named_time = any(_TIME_NAME.match(text.lower()) for text in headings[column])
        is_beside_or_named = len(numeric) > 1 or (name and _COUNTER_NAME.match(name))
        if is_named_time and (rises or len(name) > 1):
            times.append(column)
        elif _CALENDAR_NAME.fullmatch(name) or (counts and is_beside_or_named):
            counters.append(column)
        elif rises and column != numeric[-1] and not times and column == numeric[len(counters)]:
            times.append(column)

    signals = [column for column in numeric if column not in counters + times]
    signal = _choose_signal(request, signals, numeric, headings, names)
    axis = next((column for column in times + counters if column not in signal), None)
    seconds = None
    if axis in times and axis is not None:
        seconds = seconds_per_unit(" ".join(headings[axis]))
        if seconds is None and not moments and request.sample_rate is None:
            note(f"column {axis} gives no unit, and is taken as time in seconds")
    label = " and ".join(repr(names[c]) if names[c] else f"column {c}" for c in signal)
    label += " as I and Q" if len(signal) == 2 else ""
    if request.channel is None and (
        len(signals) > len(signal) or (len(signal) == 2 and request.iq is None)
    ):
        others = listing([names[column] or str(column) for column in signals])
        note(f"using {label}; choose from {others} with channel (--channel)")
    return Choice(signal, label, moments[:2], axis, (seconds or 1.0) if axis in times else None)


def _choose_signal(
    request: Request,
    signals: list[int],
    numeric: list[int],
    headings: dict[int, list[str]],
    names: dict[int, str],
) -> list[int]:
    channel = request.channel
    if channel is None:
        if not signals:
            raise ValueError(
                "it holds only times or row numbers; to transform those, give channel (--channel)"
            )
        first = signals[0]
    else:
        first = _find(channel, numeric, headings, names)
    second = next((column for column in numeric if column > first), None)
    is_named_pair = (
        second is not None and (names[first].lower(), names[second].lower()) in _IQ_NAMES
    )
    if request.iq or (request.iq is None and channel is None and is_named_pair):
        if second is None:
            raise ValueError(
                f"iq needs a column of numbers after column {first}, and there is none"
            )
        return [first, second]
    return [first]


def _find(
    channel: int | str, numeric: list[int], headings: dict[int, list[str]], names: dict[int, str]
) -> int:
    def without_unit(text: str) -> str:
        return re.sub(r"\s*[(\[].*", "", text).casefold()

    if isinstance(channel, str):
        for form in (str, str.casefold, without_unit):
            found = [c for c in numeric if form(channel.strip()) in map(form, headings[c])]
            if len(found) > 1:
                raise ValueError(
                    f"columns {found[0]} and {found[1]} are both {channel!r}; "
                    "give channel (--channel) as a number"
                )
            if found:
                return found[0]
    if (isinstance(channel, int) or channel.isdecimal()) and int(channel) in numeric:
        return int(channel)
    choices = listing([names[column] or str(column) for column in numeric])
    raise ValueError(
        f"it has no column of numbers {channel!r}; choose from {choices}, or count from 0"
    )


def stated_rate(table: Table) -> float | None:
    """Return the rate that an instrument's header gives, beside its key or under it."""
    texts = [" ".join(cells) for _, cells in table.preamble]
    for (_, keys), (_, values) in zip(table.preamble, table.preamble[1:], strict=False):
        texts += [
            f"{key} {value}" for key, value in zip(keys, values, strict=False) if is_number(value)
        ]
    for text in texts:
        if (setting := _SETTING.search(text)) and 1e-30 < (
            value := float(setting["value"].replace(",", "."))
        ) < 1e30:
            if re.fullmatch(r"[1-9]\d{0,2},\d{3}", setting["value"]):
                continue  # decimals or thousands: better no rate than a wrong one
            unit = setting["before"] or setting["after"]
            if not setting["rate"]:
                return float(f"{1 / (value * (seconds_per_unit(unit) or 1)):.12g}")
            prefix = re.match(r"([kKMG])(?:[Hh][Zz]|[Ss])", unit)
            return value * (SI_PREFIXES[prefix[1]] if prefix else 1)
    return None

"""Numbers in columns, with the digits that their errors allow."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._base.units import frequency_unit

_MOST_DIGITS = 12

Cells = dict[str, list[str]]
"""A table's texts, by heading."""
Unit = tuple[str, float]


def decibels(size: float) -> str:
    return f"{20 * math.log10(size):.1f}" if size > 0 else "-inf"


def rounded(value: float, digits: int) -> str:
    """Return it to so many digits, with an exponent only if it is very large or small."""
    return f"{float(f'{value:.{digits}g}'):g}"


def printable(text: str) -> str:
    """Return text from a file with anything that could steer a terminal spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def table(columns: Cells) -> str:
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def shown(caption: str, columns: Cells, left_out: int) -> str:
    """Return a result as a terminal shows it."""
    rows = table(columns).splitlines() if any(columns.values()) else []
    return "\n  ".join([caption, *rows, *[f"and {left_out} more"] * (left_out > 0)])


def as_html(caption: str, columns: Cells, left_out: int) -> str:
    """The same for a notebook."""
    from html import escape

    def row(tag: str, texts: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(row("td", each) for each in zip(*columns.values(), strict=True))
    return (
        f"<div><pre>{escape(caption)}</pre><table><thead>{row('th', columns)}</thead>"
        f"<tbody>{body}</tbody></table>{f'<p>and {left_out} more</p>' * (left_out > 0)}</div>"
    )


def data_frame(columns: Mapping[str, Any]) -> Any:
    return require("pandas", "pandas", "to_pandas").DataFrame(dict(columns), copy=True)


def _decimals(value: float, error: float, most_digits: int) -> int:
    least = max(error, abs(value) * 10.0**-most_digits)
    return max(0, math.ceil(-math.log10(least))) if least > 0 else 0


def to_their_errors(
    values: Iterable[float], errors: Iterable[float], most_digits: int = _MOST_DIGITS
) -> list[str]:
    """Return each value down to the first digit of its error, with the points in line."""
    pairs = list(zip(values, errors, strict=True))
    decimals = [_decimals(value, error, most_digits) for value, error in pairs]
    if min(decimals) > _MOST_DIGITS or max(abs(value) for value, _ in pairs) > 10**_MOST_DIGITS:
        shares = [
            max(error / abs(value), 10.0**-most_digits) if value else 1 for value, error in pairs
        ]
        return [
            f"{pair[0]:.{_decimals(1, share, most_digits)}e}"
            for pair, share in zip(pairs, shares, strict=True)
        ]
    tails = [count + (count > 0) for count in decimals]
    return [
        f"{value:.{count}f}" + " " * (max(tails) - tail)
        for (value, _), count, tail in zip(pairs, decimals, tails, strict=True)
    ]


def unit_for(sample_rate: float | None, frequencies: NDArray[Any]) -> Unit:
    """Return the unit of the first frequency, unless another would need too many digits in it."""
    sizes = np.abs(frequencies)
    return frequency_unit(sample_rate, max(sizes[0], sizes.max() / 1000))


def frequency_columns(
    sample_rate: float | None,
    center_frequency: float | None,
    frequencies: NDArray[Any],
    errors: NDArray[Any],
    given_unit: Unit | None = None,
) -> Cells:
    origins = {"frequency": 0.0}
    if center_frequency and sample_rate:
        origins = {"from centre": 0.0, "absolute": center_frequency}
    columns = {}
    for name, origin in origins.items():
        unit, size = given_unit or unit_for(sample_rate, frequencies + origin)
        columns[f"{name} ({unit})"] = to_their_errors((frequencies + origin) / size, errors / size)
    return columns

"""One column of a table, as far as its headings and its first values tell."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


def bare(heading: str) -> str:
    """Return it without its unit or its capitals."""
    return re.split(r"[(\[]| / | in ", heading, maxsplit=1)[0].strip().casefold()


def is_ramp(values: NDArray[Any]) -> bool:
    """Return whether these rise evenly, as a row counter or a time does."""
    if values.dtype.kind not in "iuf" or len(values) < 3:
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(values.astype(np.float64))
        usual = np.median(steps)
        return bool(
            usual > 0 and np.mean(np.abs(steps - usual) < usual / 2) >= 0.9 and steps.min() >= 0
        )


def share_moving(values: NDArray[Any]) -> float:
    """Return the share of the steps that go one way, or 0 if more than a few go the other."""
    if values.dtype.kind == "c" or len(values) < 2:
        return float(values.dtype.kind != "c")
    up, down = np.mean(values[1:] > values[:-1]), np.mean(values[1:] < values[:-1])
    return float(max(up, down)) if min(up, down) <= 0.05 else 0


@dataclass
class Column:
    headings: list[str]
    """Its name, then perhaps its unit."""
    read_head: Callable[[], NDArray[Any]]
    """Its first values, with NaN for any that is unclear. Dates come as rows of moments."""
    is_moment: bool = False

    @cached_property
    def name(self) -> str:
        return next(filter(None, self.headings), "")

    @cached_property
    def head(self) -> NDArray[Any]:
        values = self.read_head()
        return np.asarray(values[np.isfinite(values[:, 3] if self.is_moment else values)])

    @property
    def is_constant(self) -> bool:
        return len(self.head) > 2 and bool(np.all(self.head == self.head[0]))

    def holds_integers(self, low: float, high: float) -> bool:
        head = self.head
        is_real = head.dtype.kind != "c" and len(head) > 0
        return is_real and bool(np.all((head % 1 == 0) & (head >= low) & (head <= high)))

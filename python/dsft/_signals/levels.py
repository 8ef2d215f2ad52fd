"""A logic analyser's list of changes, in which each level holds until the next row."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._signals.timeline import Times, is_on_a_grid

_CELLS_A_LEVEL = 64
_LONGEST = 2**22


def is_list_of_changes(values: NDArray[Any], times: Times) -> bool:
    """Samples of a logic signal would be even, and would not change at every row."""
    if values.dtype.kind == "c" or len(np.unique(values[:_CELLS_A_LEVEL])) > 3:  # two, and NaN
        return False
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    if not (
        0 < high - low < np.inf and np.all((values == low) | (values == high) | np.isnan(values))
    ):
        return False
    steps, changes = np.diff(times.values), np.abs(np.diff(values.astype(np.float64))) > 0
    if not (changes.any() and np.all(steps >= 0) and 1e-200 < steps.sum() < 1e200):
        return False
    is_logic, alternates = (low, high) == (0, 1), bool(changes.mean() > 0.9)
    return is_logic and alternates if is_on_a_grid(times) else is_logic or alternates


def hold_levels(values: NDArray[Any], times: Times) -> tuple[NDArray[np.float64], float]:
    """Return the mean level in each cell of a grid, which keeps a pulse's area, and its rate."""
    values, moments = (
        values.astype(np.float64),
        (times.values - times.values[0]) * (times.unit or 1),
    )
    known = np.flatnonzero(~np.isnan(values))
    rows = slice(known[0], known[-1] + 2)  # the last row only marks the end
    values, moments = values[rows][:-1], moments[rows] - moments[known[0]]
    lengths = np.diff(moments[np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))])
    if not moments[-1] > 0:
        raise ValueError("its levels last no time")
    rate = min(_CELLS_A_LEVEL / np.quantile(lengths[lengths > 0], 0.25), _LONGEST / moments[-1])
    decade = 10 ** np.floor(np.log10(rate))
    rate = float(
        f"{max(step for step in (1, 2, 5) if step * decade <= rate * (1 + 1e-9)) * decade:.1g}"
    )
    edges = np.arange(max(1, int(moments[-1] * rate + 1e-6)) + 1) / rate

    def mean_of(levels: NDArray[Any]) -> NDArray[np.float64]:
        areas = np.append(0, np.cumsum(levels * np.diff(moments)))
        return np.asarray(np.diff(np.interp(edges, moments, areas)) * rate)

    note(f"the rows are a list of changes, so each level is held; it is sampled at {rate:.12g} Hz")
    return np.where(mean_of(np.isnan(values)) > 1e-6, np.nan, mean_of(np.nan_to_num(values))), rate

"""The errors and the groups that the caller gives, checked."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._signals.devices import on_host
from dsft._signals.taken import Taken

MAX_GROUPS = 1000


def _column(given: Any, name: str, count: int) -> NDArray[Any]:
    column = np.asarray(on_host(given))
    if column.ndim == 0 and name == "errors":
        column = np.full(count, column)
    if column.shape != (count,):
        raise ValueError(
            f"there are {count} samples, and {name} has shape {column.shape}; give one for each"
        )
    return column


class Worth(NamedTuple):
    errors: Any = None
    groups: Any = None

    @property
    def is_given(self) -> bool:
        return self.errors is not None or self.groups is not None

    def added_to(self, taken: Taken, rows: NDArray[np.intp], count: int) -> Taken:
        """``rows`` are those of the ``count`` given samples that were taken."""
        if self.errors is not None:
            errors = _column(self.errors, "errors", count)
            if errors.dtype.kind not in "iuf":
                raise TypeError(f"errors must be real numbers, not of dtype {errors.dtype}")
            errors = np.where(getattr(self.errors, "_mask", False), np.nan, errors)[rows]
            if not (is_good := np.isfinite(errors) & (errors > 0)).all():
                first = rows[~is_good].min()
                raise ValueError(
                    f"errors must be positive and finite, and number {first} is "
                    f"{errors[rows == first][0]:g}; mend it, or leave that sample out"
                )
            taken = taken._replace(errors=errors.astype(np.float64))
        if self.groups is not None:
            taken = taken._replace(groups=_column(self.groups, "groups", count)[rows])
        return taken


def numbered(labels: NDArray[Any]) -> tuple[list[Any], NDArray[np.int32]]:
    """Return the distinct labels, and the number of each sample's."""
    if labels.dtype.kind == "S":
        labels = np.char.decode(labels, errors="replace")
    try:
        distinct, numbers = np.unique(labels, return_inverse=True)
    except TypeError:
        distinct = numbers = np.array([np.nan])
    if distinct.dtype.kind in "fmM" and np.isnan(distinct).any():
        raise ValueError(
            "groups has labels that are missing or of mixed types; give a name or a number for each"
        )
    if len(distinct) > MAX_GROUPS:
        raise ValueError(
            f"groups has {len(distinct):,} different labels, and the limit is {MAX_GROUPS:,}; "
            "give labels such as the instrument, which many samples share"
        )
    return distinct.tolist(), numbers.astype(np.int32)

"""Times as the caller gives them, and as the lines count them: from the first sample."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._signals.labelled import plain


def as_times(times: Any, what: str) -> NDArray[Any]:
    """Return finite numbers, dates or durations. ``what`` names them in errors."""
    array = plain(times)
    if array.dtype.kind == "O" and all(hasattr(each, "toordinal") for each in array.flat):
        array = array.astype("M8[us]")
    if array.dtype.kind not in "iufmM":
        raise TypeError(f"{what} must be real numbers or datetime64, not of dtype {array.dtype}")
    if array.dtype.kind == "M" and np.datetime_data(array.dtype)[0] in ("Y", "M"):
        array = array.astype("M8[D]")
    is_missing = ~np.isfinite(array) | getattr(times, "_mask", False)
    if is_missing.any():
        raise ValueError(
            f"{what} must be finite, and number {np.argmax(is_missing)} is NaN, NaT, infinite or "
            "masked; leave those samples out"
        )
    return array


class Clock(NamedTuple):
    origin: Any = 0
    """The time of the first sample."""
    unit: float | None = 1.0
    """The seconds in 1 of a number; None if frequencies are in cycles for each 1."""

    def later(self, elapsed: float) -> "Clock":
        """Return that of a part that begins so much later. One that counts from 0 does again."""
        if self == Clock():
            return self
        if np.asarray(self.origin).dtype.kind in "mM":
            return self._replace(origin=self.origin + np.timedelta64(round(elapsed * 1e6), "us"))
        return self._replace(origin=self.origin + elapsed / (self.unit or 1))

    def elapsed(self, times: NDArray[Any]) -> NDArray[np.float64]:
        """Numbers beside a date count seconds from it."""
        kind, own = times.dtype.kind, np.asarray(self.origin).dtype.kind
        if kind == "M" != own:
            raise TypeError("these lines were not found from dates; give times as numbers")
        if kind in "mM":
            return np.asarray(
                (times - self.origin if kind == own else times) / np.timedelta64(1, "s")
            )
        if own in "mM":
            return times.astype(np.float64)
        # Nanoseconds since 1970 have more digits than a double.
        exact = np.int64 if kind in "iu" and own in "iu" else np.float64
        elapsed = times.astype(exact) - np.asarray(self.origin).astype(exact)
        return np.asarray(elapsed * (self.unit or 1), np.float64)

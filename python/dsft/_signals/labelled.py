"""The times that a pandas or an xarray object carries in its index."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.quantities import seconds_per, unit_of_time_in
from dsft._signals.timeline import Times, even_rate


def seconds_of(moments: NDArray[Any]) -> NDArray[np.float64]:
    """Return NumPy's dates or durations as seconds from the first."""
    return np.asarray((moments - moments[0]) / np.timedelta64(1, "s"), np.float64)


def _times_of(x: Any) -> Times | None:
    if hasattr(x, "coords"):
        if x.dims[0] not in x.coords:
            return None
        index = x.coords[x.dims[0]]
        unit = seconds_per(str(index.attrs.get("units", "")).partition(" since ")[0])
    elif (index := getattr(x, "index", None)) is not None:
        index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
        unit = unit_of_time_in(name) if "time" in (name := str(index.name)).lower() else None
    else:
        return None
    values = np.asarray(index.values)
    if values.dtype.kind in "mM":
        return Times(seconds_of(values), 1)
    return Times(values.astype(np.float64), unit) if unit and values.dtype.kind in "iuf" else None


def rate_of_index(x: Any) -> float | None:
    times = _times_of(x)
    if times is None or len(times.values) < 2:
        return None
    rate = even_rate(times)
    if rate is None:
        note(
            "the index does not rise evenly, so it gives no rate, and the values are taken as they "
            "stand; resample them first, or save them and use dsft.load, which does"
        )
    return rate

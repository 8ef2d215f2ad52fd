"""The times that a pandas or an xarray object carries in its index."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.quantities import TIME_NAME, seconds_per, unit_of_time_in
from dsft._signals.devices import on_host
from dsft._signals.timeline import Times, even_rate

_UNIX_EPOCH = 2_440_587.5  # as a Julian date
_OTHER_UNITS = re.compile(r"jd|date|datum|month|step|index|sample|frame|tick")


def is_labelled(x: Any) -> bool:
    return type(x).__module__.startswith(("pandas", "xarray"))


def _of_astropy(times: Any) -> NDArray[Any]:
    """Dates are counted in atomic time, which has no leap seconds."""
    is_date = hasattr(times, "light_travel_time")
    times = times.tai if is_date and times.scale != "local" else times
    days, rest = np.asarray(times.jd1) - is_date * _UNIX_EPOCH, np.asarray(times.jd2)
    unit, per_day = ("ns", 86_400e9) if np.all(np.abs(days) < 1e5) else ("us", 86_400e6)
    whole = np.floor(days)
    ticks = whole.astype(np.int64) * int(per_day) + np.rint((days - whole + rest) * per_day).astype(
        np.int64
    )
    moments = np.asarray(ticks).astype(f"{'M' if is_date else 'm'}8[{unit}]")
    return np.where(getattr(times, "mask", False), np.array("NaT", moments.dtype), moments)


def plain(times: Any) -> NDArray[Any]:
    """Return times as an array, and those of pandas that have a zone in UTC."""
    if type(times).__module__.startswith("astropy.time"):
        return _of_astropy(times)
    times = on_host(times)
    dtype = getattr(times, "dtype", None)
    return np.asarray(
        times, f"M8[{dtype.unit}]" if dtype is not None and hasattr(dtype, "tz") else None
    )


def seconds_of(moments: NDArray[Any]) -> NDArray[np.float64]:
    """Return NumPy's dates or durations as seconds from the first."""
    return np.asarray((moments - moments[0]) / np.timedelta64(1, "s"), np.float64)


def _unit_in_name(name: object) -> float | None:
    """Return the seconds in one step of an index that is named like a time."""
    text = str(name).strip()
    word, *rest = re.split(r"\s*[(\[/]", text.lower(), maxsplit=1)
    is_time = bool(TIME_NAME.fullmatch(word)) and text != "T"  # which is a temperature
    if not (is_time or "time" in word):
        return None
    has_other_unit = bool(rest) or bool(_OTHER_UNITS.search(word))
    return unit_of_time_in(text) or (1.0 if is_time and not has_other_unit else None)


def index_of(x: Any) -> tuple[NDArray[Any], float | None] | None:
    """Return an index of dates or numbers, and the seconds in one of those if it says."""
    if hasattr(x, "coords"):
        if x.dims[0] not in x.coords:
            return None
        index = x.coords[x.dims[0]]
        units = str(index.attrs.get("units", ""))
        unit = seconds_per(units.partition(" since ")[0]) if units else _unit_in_name(index.name)
    elif (index := getattr(x, "index", None)) is not None:
        index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
        unit = _unit_in_name(index.name)
    else:
        return None
    values = plain(index)
    if values.dtype.kind in "mM":
        return values, 1.0
    return (values, unit) if values.dtype.kind in "iuf" else None


def even_rate_of(index: NDArray[Any], unit: float, may_jitter: bool = True) -> float | None:
    values = seconds_of(index) if index.dtype.kind in "mM" else index.astype(np.float64)
    return even_rate(Times(values, unit), may_jitter)


def rate_of_index(x: Any) -> float | None:
    index, unit = index_of(x) or (np.empty(0), None)
    if unit is None or len(index) < 2:
        return None
    rate = even_rate_of(index, unit)
    if rate is None:
        note(
            "the index does not rise evenly, so it gives no rate, and the values are taken as they "
            "stand; resample them first, or call tones, which fits them at their times"
        )
    return rate

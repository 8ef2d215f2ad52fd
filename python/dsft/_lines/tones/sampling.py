"""Decides what `tones` was given: an even signal, or samples that it must fit at their times."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsft._lines.clock import Clock, as_times
from dsft._lines.inputs import MIN_LENGTH, edges_of
from dsft._lines.tones.search import Wishes
from dsft._signals.gaps import GapRule, GapsError
from dsft._signals.labelled import even_rate_of, index_of, is_labelled
from dsft._signals.reader import Readable, Reader, as_numeric
from dsft._signals.stores.adapt import library_of, unwrap
from dsft._signals.taken import Taken, is_solved
from dsft._signals.timeline import Times, even_out

T = TypeVar("T")

# Of a step: times this near a grid lie on it, beyond their own rounding.
_ON_GRID = 1e-7


class Even(NamedTuple):
    signal: Any
    rate: float | None
    clock: Clock = Clock()
    center_frequency: float | None = None


class Uneven(NamedTuple):
    taken: Taken
    length: int
    """Of the grid in whose steps the samples' places are counted."""
    rate: float | None
    """Those steps in a unit of time."""
    clock: Clock = Clock()
    has_own_times: bool = False
    """So a band may lie above the grid's Nyquist frequency."""
    center_frequency: float | None = None
    file: Any = None
    """The file that they are from, which is their grid with its gaps bridged."""


Sampling = Even | Uneven


def on_sampling(
    x: Any, times: Any, rate: float | None, band: Any, wishes: Wishes, work: Callable[[Sampling], T]
) -> T:
    """Return ``work(sampling)``.

    A long file is not searched for gaps until a read meets one. Then the work is done anew.
    """
    sampling = _as_wished(_sampling_of(x, times, rate), band, wishes)
    if not (
        isinstance(x, Readable | Reader) and isinstance(sampling, Even) and sampling.signal is x
    ):
        return work(sampling)

    def with_gaps_met() -> Sampling:
        return _as_wished(_of_file(x, rate), band, wishes)

    try:
        result = work(sampling)
    except GapsError:
        if isinstance(now := with_gaps_met(), Even):
            raise
        return work(now)
    return result if isinstance(now := with_gaps_met(), Even) else work(now)


def _as_wished(sampling: Sampling, band: Any, wishes: Wishes) -> Sampling:
    """Samples that have a grid are searched on it, where a fit is not needed or not allowed."""
    if isinstance(sampling, Even):
        return sampling
    taken, rate = sampling.taken, sampling.rate
    count = len(taken.values)
    is_whole = taken.is_on_grid and sampling.length == count and np.diff(taken.places).all()
    grid = sampling.file if sampling.file is not None else taken.values if is_whole else None
    top = max((abs(edge) for edge in edges_of(band) if np.isfinite(edge)), default=0)
    is_needed = not is_whole or count < MIN_LENGTH or 2 * top > (rate or 1) * (1 + 1e-9)
    too_many = count > (wishes.max_samples or np.inf)
    if is_needed and wishes.method in ("auto", "dense") and not too_many:
        return sampling
    if grid is None:
        raise ValueError(
            f"gaps and uneven times are fitted on all {count} samples; leave out "
            + ("max_samples" if too_many else "method")
        )
    return Even(grid, rate, sampling.clock, sampling.center_frequency)


def _sampling_of(x: Any, times: Any, sample_rate: float | None) -> Sampling:
    if times is not None:
        if sample_rate is not None:
            raise ValueError("give times or sample_rate, not both")
        times = as_times(times, "times")
        return _at_times(*_values_of(x), times, 1.0 if times.dtype.kind in "mM" else None)
    if isinstance(x, Readable | Reader):
        return _of_file(x, sample_rate)
    if is_labelled(x) and getattr(x, "ndim", 0) == 1 and x.size > 1:
        return _labelled(x, sample_rate)
    if hasattr(x, "_mask") or type(x).__module__.startswith("netCDF4"):
        return _on_grid(*_values_of(x), sample_rate, Clock())
    return Even(x, sample_rate)


def _of_file(x: Readable | Reader, sample_rate: float | None) -> Sampling:
    reader = x._reader if isinstance(x, Readable) else x
    taken, rate, centre = reader.taken(), sample_rate or reader.sample_rate, reader.center_frequency
    if taken is None:
        return Even(x, rate, Clock(), centre)
    if taken.is_on_grid and len(taken.values) == len(x):  # a slice between gaps
        return Even(taken.values, rate, Clock(), centre)
    return Uneven(taken, len(x), rate, Clock(), not taken.is_on_grid, centre, x)


def _values_of(x: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Return the values, and which of them are there. To pandas and xarray, NaN is a gap."""
    if type(x).__module__.startswith("netCDF4"):
        x = x[...]
    if is_labelled(x) and x.ndim == 1 and not isinstance(x.dtype, np.dtype):
        x = x.astype(float)  # a type of pandas's own, which can hold NA
    is_masked = hasattr(x, "_mask") and isinstance(x, np.ma.MaskedArray)
    values = as_numeric(x.data if is_masked else x, "the signal")
    if values.ndim != 1:
        raise ValueError(
            f"the signal must be one-dimensional, not of shape {values.shape}; "
            "pass one row or channel"
        )
    is_gap = np.isnan(values) if is_labelled(x) else np.ma.getmaskarray(x) if is_masked else False
    return values, np.broadcast_to(np.logical_not(is_gap), values.shape)


def _on_grid(
    values: NDArray[Any], is_there: NDArray[np.bool_], rate: float | None, clock: Clock
) -> Sampling:
    if is_there.all():
        return Even(values, rate, clock)
    taken = Taken(np.flatnonzero(is_there).astype(np.float64), values[is_there], True)
    return Uneven(taken, len(values), rate, clock)


def _labelled(x: Any, sample_rate: float | None) -> Sampling:
    is_stored = library_of(unwrap(x)) is not None
    index, unit = index_of(x) or (np.zeros(1), None)
    rate = even_rate_of(index, unit or 1, may_jitter=False)
    clock = Clock(index[0], unit) if unit else Clock()
    if rate is None and (unit or np.all(index[1:] >= index[:-1])) and index[-1] != index[0]:
        counts = unit is None and index.dtype.kind in "iu" and np.median(np.diff(index)) == 1
        if counts or sample_rate is None:
            sampling = _at_times(*_values_of(x), as_times(index, "the index"), unit)
            if counts:
                sampling = sampling._replace(rate=sample_rate, clock=Clock())
            if isinstance(sampling, Uneven):
                sampling = sampling._replace(has_own_times=not sampling.taken.is_on_grid)
            return sampling
    rate = sample_rate or (rate if unit else None)
    return Even(x, rate, clock) if is_stored else _on_grid(*_values_of(x), rate, clock)


def _at_times(
    values: NDArray[Any], is_there: NDArray[np.bool_], given: NDArray[Any], unit: float | None
) -> Sampling:
    if given.shape != values.shape:
        raise ValueError(
            f"there are {len(values)} samples, and times has shape {given.shape}; "
            "give one time for each"
        )
    if not len(given) or given.min() == given.max():
        raise ValueError("the times do not differ, so they give no frequency")
    clock = Clock(given.min(), unit)
    times = clock.elapsed(given)
    order = np.argsort(times, kind="stable")
    times, kept = times[order], is_there[order]
    if not 1e-290 < times[-1] < 1e290:
        raise ValueError(f"the times span {times[-1]:g}; give them in another unit")
    steps = np.diff(times)
    step = float(np.median(steps[steps > 0]))
    places = np.append(0, np.cumsum(np.round(steps / step)))
    rounding = 4 * np.spacing(np.abs(given).max()) * (unit or 1) if given.dtype == np.float64 else 0
    is_on_grid = (
        places[-1] > 0
        and np.abs(places * (times[-1] / places[-1]) - times).max() <= _ON_GRID * step + rounding
    )
    if is_on_grid:
        step = times[-1] / places[-1]
    else:
        places = times / step
    length, values = round(places[-1]) + 1, values[order[kept]]
    taken = Taken(places[kept], values, bool(is_on_grid))
    is_whole = is_on_grid and length == len(values) and steps.min() > 0
    if not is_whole and kept.all() and np.isfinite(values).all() and is_solved(times, values):
        grid, rate = even_out(values, Times(times, 1), GapRule())
        return Even(grid, rate, clock)
    return Uneven(taken, length, 1 / step, clock, True)

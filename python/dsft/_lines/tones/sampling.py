"""Decides what `tones` was given: an even signal, or samples that it must fit at their times."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._lines.clock import Clock, as_times
from dsft._lines.inputs import MIN_LENGTH, edges_of
from dsft._lines.tones.search import Wishes
from dsft._lines.tones.worth import Worth
from dsft._lines.worth.weights import are_alike
from dsft._signals.gaps import GapRule, GapsError
from dsft._signals.labelled import even_rate_of, index_of, is_labelled
from dsft._signals.reader import Readable, Reader, as_numeric
from dsft._signals.stores.adapt import library_of, unwrap
from dsft._signals.taken import Taken, is_solved
from dsft._signals.timeline import Times, even_out

T = TypeVar("T")

# Of a step: times this near a grid lie on it, beyond their own rounding.
_ON_GRID = 1e-7

# From this length on, a fit takes far longer than a search, which can patch this share of gaps.
_LONG, _FEW_GAPS = 2**19, 0.01


class Even(NamedTuple):
    signal: Any
    rate: float | None
    clock: Clock = Clock()
    center_frequency: float | None = None
    gaps: NDArray[np.intp] | None = None
    """Of a long array that has only a few."""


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
    x: Any,
    times: Any,
    worth: Worth,
    rate: float | None,
    band: Any,
    wishes: Wishes,
    work: Callable[[Sampling], T],
) -> T:
    """Return ``work(sampling)``.

    A long file is not searched for gaps until a read meets one. Then the work is done anew.
    """
    sampling = as_wished(sampling_of(x, times, worth, rate), band, wishes)
    if not (
        isinstance(x, Readable | Reader) and isinstance(sampling, Even) and sampling.signal is x
    ):
        return work(sampling)

    def with_gaps_met() -> Sampling:
        return as_wished(_of_file(x, rate, worth), band, wishes)

    try:
        result = work(sampling)
    except GapsError:
        if isinstance(now := with_gaps_met(), Even):
            raise
        return work(now)
    return result if isinstance(now := with_gaps_met(), Even) else work(now)


def as_wished(sampling: Sampling, band: Any, wishes: Wishes) -> Sampling:
    """Samples that have a grid are searched on it, where a fit is not needed or not allowed."""
    if isinstance(sampling, Even):
        return sampling
    taken, rate = sampling.taken, sampling.rate
    if taken.errors is not None and are_alike((taken.errors.min() / taken.errors) ** 2):
        taken = taken._replace(errors=None)
    count = len(taken.values)
    is_whole = taken.is_on_grid and sampling.length == count and taken.are_equal
    is_whole = is_whole and bool(np.diff(taken.places).all())
    grid = sampling.file if sampling.file is not None else taken.values if is_whole else None
    top = max((abs(edge) for edge in edges_of(band) if np.isfinite(edge)), default=0)
    is_needed = not is_whole or count < MIN_LENGTH or 2 * top > (rate or 1) * (1 + 1e-9)
    too_many = count > (wishes.max_samples or np.inf)
    if is_needed and wishes.method in ("auto", "dense") and not too_many:
        return sampling
    if grid is None:
        raise ValueError(
            f"gaps, uneven times, errors and groups are fitted on all {count} samples; leave out "
            + ("max_samples" if too_many else "method")
        )
    if not taken.are_equal:
        note("this method, or max_samples, takes no account of the errors and groups")
    return Even(grid, rate, sampling.clock, sampling.center_frequency)


def with_gaps_patched(sampling: Sampling) -> Even | None:
    """Return it as an array and its gaps, if it is long and those are few."""
    if isinstance(sampling, Even):
        return None if sampling.gaps is None else sampling
    taken, length = sampling.taken, sampling.length
    is_plain = taken.is_on_grid and taken.are_equal
    if not (
        is_plain and _are_few(length - len(taken.values), length) and np.diff(taken.places).all()
    ):
        return None
    samples, is_gap = np.zeros(length, taken.values.dtype), np.ones(length, bool)
    places = taken.places.astype(np.intp)
    samples[places], is_gap[places] = taken.values, False
    return Even(
        samples, sampling.rate, sampling.clock, sampling.center_frequency, np.flatnonzero(is_gap)
    )


def without_gaps(sampling: Even) -> Uneven:
    rows = np.delete(
        np.arange(len(sampling.signal)), [] if sampling.gaps is None else sampling.gaps
    )
    taken = Taken(rows.astype(np.float64), sampling.signal[rows], True)
    return Uneven(
        taken, len(sampling.signal), sampling.rate, sampling.clock, False, sampling.center_frequency
    )


def _are_few(gaps: int, length: int) -> bool:
    return length >= _LONG and 0 < gaps <= _FEW_GAPS * length


def sampling_of(x: Any, times: Any, worth: Worth, sample_rate: float | None) -> Sampling:
    if times is not None:
        if sample_rate is not None:
            raise ValueError("give times or sample_rate, not both")
        times = as_times(times, "times")
        return _at_times(*_values_of(x), times, 1.0 if times.dtype.kind in "mM" else None, worth)
    if isinstance(x, Readable | Reader):
        return _of_file(x, sample_rate, worth)
    if is_labelled(x) and getattr(x, "ndim", 0) == 1 and x.size > 1:
        return _labelled(x, sample_rate, worth)
    if hasattr(x, "_mask") or type(x).__module__.startswith("netCDF4") or worth.is_given:
        return _on_grid(*_values_of(x), sample_rate, Clock(), worth)
    return Even(x, sample_rate)


def _of_file(x: Readable | Reader, sample_rate: float | None, worth: Worth) -> Sampling:
    reader = x._reader if isinstance(x, Readable) else x
    taken, rate, centre = reader.taken(), sample_rate or reader.sample_rate, reader.center_frequency
    if worth.is_given:
        taken = taken or Taken(np.arange(float(len(x))), reader.read_all(), True)
        if not taken.is_on_grid:
            raise ValueError(
                "this recording's samples are not its rows, since their times are uneven; "
                "give errors and groups to load, as the names of columns"
            )
        taken = worth.added_to(taken, taken.places.astype(np.intp), len(x))
        return Uneven(taken, len(x), rate, Clock(), False, centre)
    if taken is None:
        return Even(x, rate, Clock(), centre)
    if taken.is_on_grid and len(taken.values) == len(x) and taken.are_equal:  # a slice between gaps
        return Even(taken.values, rate, Clock(), centre)
    return Uneven(taken, len(x), rate, Clock(), not taken.is_on_grid, centre, x)


def _values_of(x: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Return the values, and which of them are gaps. To pandas and xarray, NaN is a gap."""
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
    return values, np.broadcast_to(is_gap, values.shape)


def _on_grid(
    values: NDArray[Any], is_gap: NDArray[np.bool_], rate: float | None, clock: Clock, worth: Worth
) -> Sampling:
    gaps = np.flatnonzero(is_gap)
    if not worth.is_given and (not len(gaps) or _are_few(len(gaps), len(values))):
        return Even(values, rate, clock, gaps=gaps if len(gaps) else None)
    rows = np.flatnonzero(~is_gap)
    taken = worth.added_to(Taken(rows.astype(np.float64), values[rows], True), rows, len(values))
    return Uneven(taken, len(values), rate, clock)


def _labelled(x: Any, sample_rate: float | None, worth: Worth) -> Sampling:
    is_stored = library_of(unwrap(x)) is not None
    index, unit = index_of(x) or (np.zeros(1), None)
    rate = even_rate_of(index, unit or 1, may_jitter=False)
    clock = Clock(index[0], unit) if unit else Clock()
    if rate is None and (unit or np.all(index[1:] >= index[:-1])) and index[-1] != index[0]:
        counts = unit is None and index.dtype.kind in "iu" and np.median(np.diff(index)) == 1
        if counts or sample_rate is None:
            sampling = _at_times(*_values_of(x), as_times(index, "the index"), unit, worth)
            if counts:
                sampling = sampling._replace(rate=sample_rate, clock=Clock())
            if isinstance(sampling, Uneven):
                sampling = sampling._replace(has_own_times=not sampling.taken.is_on_grid)
            return sampling
    rate = sample_rate or (rate if unit else None)
    if is_stored and not worth.is_given:
        return Even(x, rate, clock)
    return _on_grid(*_values_of(x), rate, clock, worth)


def _at_times(
    values: NDArray[Any],
    is_gap: NDArray[np.bool_],
    given: NDArray[Any],
    unit: float | None,
    worth: Worth,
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
    times, kept = times[order], ~is_gap[order]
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
    taken = worth.added_to(Taken(places[kept], values, bool(is_on_grid)), order[kept], len(order))
    is_whole = is_on_grid and length == len(values) and steps.min() > 0
    if (
        taken.are_equal
        and not is_whole
        and kept.all()
        and np.isfinite(values).all()
        and is_solved(times, values)
    ):
        grid, rate = even_out(values, Times(times, 1), GapRule())
        return Even(grid, rate, clock)
    return Uneven(taken, length, 1 / step, clock, True)

"""From the times of some samples to their rate, and to an even grid."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.units import frequency_unit
from dsft._signals.gaps import GapRule, Place, Regridded, place_among, sample_number, tell
from dsft._signals.taken import CLEARLY_SHARPER, SAMPLES_COMPARED, Taken, is_solved, sharpening

Floats = NDArray[np.float64]

# Of a step: times this near a line are even, and a lost row moves one by more than the second.
_NEGLIGIBLE_JITTER = 0.02
_LARGEST_JITTER = 0.26

# Even to a fit.
_UNNOTICED_JITTER = 1e-4

_FEW_LOST = 1.05
_LONGEST_GRID = 2**28
_POINTS = 6  # of the interpolating polynomial
_GRID_AT_ONCE = 2**18
_ROWS_IN_CACHE = 2**15

# Interpolation loses under 3% of a line up to this many cycles a step: by polynomials, by chords.
_TRUSTED_CYCLES = (0.2, 0.09)


class _Line(NamedTuple):
    step: float
    jitter: float
    """In steps."""
    rows: float

    def roundest_rate(self) -> float:
        doubt = 3 * self.jitter / self.rows + 1e-12
        return next(rate for rate in _rates_near(self.step) if abs(rate * self.step - 1) <= doubt)


@dataclasses.dataclass(frozen=True)
class Times:
    values: Floats
    unit: float | None
    """In seconds; None for a row counter."""
    place: Place = sample_number

    @functools.cached_property
    def own_rate(self) -> float | None:
        """The rows in 1 of the values, if those rise evenly but for their rounding."""
        return _exact_rate(self.values, self.line)

    @functools.cached_property
    def line(self) -> _Line:
        with np.errstate(all="ignore"):
            return _fit(self.values)


def _rates_near(step: float) -> list[float]:
    """Return rates, from the roundest to the exact one. A round step makes a round rate too."""
    pairs = ((float(f"{1 / step:.{d}e}"), 1 / float(f"{step:.{d}e}")) for d in range(12))
    return [rate for pair in pairs for rate in pair] + [1 / step]


def _fit(times: Floats, rows: Floats | None = None) -> _Line:
    """By default the rows count up. Blocks that stay in the cache make it four times as fast."""
    n = len(times)
    middle, span = ((n - 1) / 2, n - 1) if rows is None else (rows.mean(), rows[-1] - rows[0])

    def blocks() -> Iterator[tuple[Floats, Floats]]:
        counts = np.arange(min(n, _ROWS_IN_CACHE), dtype=np.float64)
        for at in range(0, n, _ROWS_IN_CACHE):
            own = times[at : at + _ROWS_IN_CACHE] - times[0]
            yield (
                counts[: len(own)] + (at - middle)
                if rows is None
                else rows[at : at + len(own)] - middle,
                own,
            )

    step = float(np.divide(*np.sum([(x @ y, x @ x) for x, y in blocks()], axis=0)))
    if not 1e-300 < step < 1e300:
        return _Line(1, np.inf, 1)
    strays = [(off.min(), off.max()) for off in (y - step * x for x, y in blocks())]
    return _Line(step, float(np.ptp(strays)) / 2 / step, float(span))


def _last_digits(times: Floats, tick: float = 0) -> tuple[NDArray[np.int64], Floats]:
    """Return some rows, both ends among them, and the size of their times' last digits."""
    rows = np.append(np.arange(0, len(times) - 1, len(times) // _ROWS_IN_CACHE | 1), len(times) - 1)
    times = times[rows]
    sizes = np.abs(times)
    precision = np.spacing(
        sizes.astype(np.float32) if np.all(times == times.astype(np.float32)) else sizes
    )
    leading = 10 ** np.floor(np.log10(np.maximum(sizes, sizes[sizes > 0].min())))
    some = slice(None, None, max(1, len(times) // 1000) | 1)

    def coarsest(units: Floats) -> Floats:
        for digits in range(13):
            ticks = times[some] / units[some] * 10.0**digits
            # A large time that ends in zeros is no sign of a coarse clock.
            allowed = 1e-3 * np.minimum(1, np.ptp(times) / units[some] * 10.0**digits)
            if np.all(np.abs(ticks - np.round(ticks)) < allowed):
                return np.asarray(units / 10.0**digits)
        return 0 * units

    roundings: Floats = np.maximum.reduce(
        [
            coarsest(leading),
            coarsest(np.full_like(leading, leading.max())).clip(tick),
            precision.astype(np.float64),
        ]
    )
    return rows, roundings


def _rate_if_rounded(times: Floats, line: _Line) -> float | None:
    """Return the roundest rate whose times, rounded as these are, would be these."""
    steps = np.diff(times)
    is_long = steps > 1.5 * steps.min()
    if (
        steps.min() < 0
        or 0 < np.sum(steps == 0) < 3
        or 0 < is_long.mean() <= 0.05 * (steps.min() > 0)
    ):
        return None  # a few rows are missing, or repeated
    # A clock that ticks more slowly than the samples come shows its tick as its least step.
    rows, digits = _last_digits(times, 0 if steps.min() else steps[is_long].min())
    elapsed, slack = times[rows] - times[0], 0.6 * digits
    if len(rows) < len(times) and line.jitter * line.step > 2 * slack.max():
        return None  # a time between those rows is off
    for rate in _rates_near(line.step):
        if abs(rate * line.step - 1) * elapsed[-1] <= 4 * slack.max():
            off = elapsed - rows / rate
            if (off - slack).max() <= (off + slack).min():
                return rate
    return None


def _exact_rate(times: Floats, line: _Line) -> float | None:
    if line.jitter <= _NEGLIGIBLE_JITTER:
        return line.roundest_rate()
    with np.errstate(all="ignore"):
        return _rate_if_rounded(times, line) if line.jitter < np.inf else None


def _even_rate(times: Times, may_jitter: bool = True) -> float | None:
    if times.own_rate or not (may_jitter and times.line.jitter <= _LARGEST_JITTER):
        return times.own_rate
    note(
        f"the times stray by up to {times.line.jitter:.0%} of a step; "
        "the rows are taken as evenly spaced"
    )
    return times.line.roundest_rate()


def is_on_a_grid(times: Times) -> bool:
    """Return whether these are even but for their rounding, or for a few lost rows."""
    if times.own_rate:
        return True
    steps = np.diff(times.values)
    if not steps.min() > 0:
        return False
    places = np.append(0, np.cumsum(np.round(steps / np.median(steps))))
    is_straight = _fit(times.values, places).jitter <= _NEGLIGIBLE_JITTER
    return is_straight and places[-1] < _FEW_LOST * len(places)


def _in_hertz(rate: float, times: Times) -> float | None:
    hertz = float(f"{rate / times.unit:.15g}") if times.unit else 0
    return hertz if 0 < hertz < np.inf else None


def even_rate(times: Times, may_jitter: bool = True) -> float | None:
    """Return the rate in hertz, if the times are even as they stand."""
    rate = _even_rate(times, may_jitter) if len(times.values) > 1 else None
    return rate and _in_hertz(rate, times)


def _in_order(times: Times) -> tuple[NDArray[np.int64], Floats]:
    """Return the rows to keep, oldest first, and their times."""
    values, rows = times.values, np.arange(len(times.values))
    steps = np.diff(values)
    if steps.min() >= 0:
        return rows, values
    if np.sum(steps < 0) > np.sum(steps > 0):
        note("the newest row comes first, so the rows are read from the last")
        rows, values, steps = rows[::-1], values[::-1], -steps[::-1]
    if np.any(steps < 0):
        # A clock that was set back repeats its steps. Visits may just be listed out of order.
        rising = steps[steps > 0]
        if steps.min() < -5 * np.median(rising) and _is_logged(rising):
            raise ValueError(
                f"{times.place(int(rows[np.argmin(steps) + 1]))}: the times are uneven, and go "
                "back by "
                f"{-steps.min():.6g}; split the file there, or give sample_rate (--sample-rate) "
                "to take the rows as evenly spaced"
            )
        note(f"{np.sum(steps < 0)} rows are out of order, and were sorted by their times")
        rows = rows[np.argsort(values, kind="stable")]
    return rows, times.values[rows]


def _without_ties(
    rows: NDArray[np.int64], times: Floats
) -> tuple[NDArray[np.int64], Floats, list[str]]:
    """Return rows, their times, and any note of those that are left out."""
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf))
    if len(firsts) < 3 <= len(rows) or len(firsts) < 2:
        raise ValueError("its times hardly move; give sample_rate (--sample-rate)")
    if len(firsts) > 0.75 * len(rows):
        told = f"{len(rows) - len(firsts)} rows repeat the time before them, and are left out"
        return rows[firsts], times[firsts], [told] * (len(firsts) < len(rows))
    # The clock is coarser than the samples: those of one tick are spread over it.
    tick, counts = np.diff(times[firsts]).min(), np.diff(firsts, append=len(rows))
    room = np.maximum(counts, np.median(counts) * np.isin(firsts, firsts[[0, -1]]))
    places = np.arange(len(rows)) - np.repeat(firsts, counts)
    places[: counts[0]] += int(room[0] - counts[0])
    return rows, times + tick * places / np.repeat(room, counts), []


def _interpolate(times: Floats, samples: NDArray[Any], grid: Floats) -> tuple[NDArray[Any], float]:
    """Return the samples on the grid, and the share of them that came from polynomials."""
    values = np.interp(grid, times, samples)
    if len(times) < _POINTS:
        return values, 0
    # Through steps of very different sizes a polynomial swings wildly.
    steps = np.lib.stride_tricks.sliding_window_view(np.diff(times), _POINTS - 1)
    firsts = np.clip(np.searchsorted(times, grid) - _POINTS // 2, 0, len(times) - _POINTS)
    smooth = np.flatnonzero((steps.max(axis=1) <= 3 * steps.min(axis=1))[firsts])
    for some in np.split(smooth, range(_GRID_AT_ONCE, len(smooth), _GRID_AT_ONCE)):
        rows = firsts[some] + np.arange(_POINTS)[:, None]
        nodes, table = times[rows] - grid[some], samples[rows].astype(values.dtype)
        for order in range(1, _POINTS):  # Neville's scheme
            low, high = nodes[:-order], nodes[order:]
            table = (high * table[:-1] - low * table[1:]) / (high - low)
        values[some] = table[0]
    return values, len(smooth) / len(grid)


def _is_logged(steps: Floats) -> bool:
    """A logger has a usual step, and a lone longer one is a dropout. A solver picks its steps."""
    ratios = steps / np.median(steps)
    is_long = ratios > 1.5
    is_rare = is_long.mean() < 0.25 and np.sum(is_long[1:] & is_long[:-1]) <= max(
        2, is_long.sum() / 2
    )
    return bool(is_rare and np.mean(np.abs(ratios - 1) < 0.5) > 0.6 and np.mean(ratios < 0.1) < 0.1)


def _resample(
    samples: NDArray[Any],
    times: Floats,
    rows: NDArray[np.int64],
    given: Times,
    rule: GapRule,
    ties: list[str],
) -> tuple[Regridded, float]:
    """The grid is made of some ``rows`` at these times, and a fit takes all the samples."""
    all_samples, samples, times = samples, samples[rows], times - times[0]
    steps = np.diff(times)
    usual = float(np.median(steps))
    is_logged = _is_logged(steps)
    is_dropout = is_logged & (steps > 2.5 * usual)
    step = float(steps[~is_dropout].mean()) if is_logged else max(usual, times[-1] / 4 / len(times))
    rate = next(rate for rate in _rates_near(step) if abs(rate * step - 1) < 0.02)
    is_gap = rule.find(samples)
    lost = np.where(is_dropout, steps * rate - 1, 0)
    first = np.argmax(is_gap | np.append(False, is_dropout))
    kept, values = times[~is_gap], samples[~is_gap]
    taken = None if is_solved(kept, values) else Taken(kept * rate, values, False)
    if taken and (ties or not is_logged) and np.any(np.diff(given.values) == 0):
        order = np.argsort(given.values, kind="stable")
        order = order[~rule.find(all_samples[order])]
        taken = Taken((given.values[order] - given.values.min()) * rate, all_samples[order], False)
    length = int(min(times[-1] * rate + 1 + 1e-6, 1e18))
    gaps = rule.judge(
        round(lost.sum()) + int(is_gap.sum()),
        round(lost.sum()) + len(times),
        given.place(int(rows[first])),
        not is_gap[first],
    )
    if refusal := gaps.refusal or _refusal_of_length(length):
        return Regridded(refusal, length, taken), rate
    grid, smooth_share = _interpolate(kept, values, np.arange(length) / rate)

    rising = np.sort(steps[~is_dropout])
    long = rising[np.searchsorted(np.cumsum(rising), 0.9 * rising.sum())]
    trusted = _TRUSTED_CYCLES[smooth_share < 0.9] / long
    per = given.unit or 1
    unit, size = frequency_unit(rate / per, 0) if given.unit else ("cycles a count", 1)
    of_grid = (
        f"the times are uneven, with steps from {steps.min() * per:.3g} to {steps.max() * per:.3g}"
        f"{' s' if given.unit else ''}; "
        f"the samples were put on an even grid at {rate / per / size:.6g} {unit}. "
        f"Trust amplitudes up to {float(f'{trusted / per / size:.2g}'):.12g} {unit}"
    )
    return Regridded(grid, length, taken, [*filter(None, [gaps.if_bridged, *ties]), of_grid]), rate


def _refusal_of_length(length: int) -> str | None:
    if length <= _LONGEST_GRID:
        return None
    return (
        f"its times span {length:.3g} steps, and the limit is {_LONGEST_GRID}; split the file "
        "at its gaps"
    )


def _fill_rows(
    samples: NDArray[Any],
    places: Floats,
    true_places: Floats,
    rows: NDArray[np.int64],
    given: Times,
    rule: GapRule,
) -> Regridded:
    is_gap = rule.find(samples)
    first = np.argmax(is_gap | (np.diff(places, prepend=-1) > 1))
    total, values = int(min(places[-1] + 1, 1e18)), samples[~is_gap]
    too_long = _refusal_of_length(total)
    is_fitted = bool(rule.cure or too_long or true_places is not places)
    taken = Taken(true_places[~is_gap], values, true_places is places) if is_fitted else None
    gaps = rule.judge(total - len(values), total, given.place(int(rows[first])), not is_gap[first])
    grid = gaps.refusal or too_long or np.interp(np.arange(total), places[~is_gap], values)
    return Regridded(grid, total, taken, gaps.tell(is_fitted))


def _evenly_spaced(
    samples: NDArray[Any], times: Times, rate: float, rule: GapRule
) -> tuple[Regridded, float | None]:
    """Return rows that are in order and none of which is lost, though their times may stray."""

    def own_places(count: int) -> Floats:
        return np.asarray((times.values[:count] - times.values[0]) * rate)

    first = own_places(SAMPLES_COMPARED)
    is_true = times.line.jitter > _NEGLIGIBLE_JITTER and (
        sharpening(samples, first, np.arange(len(first), dtype=np.float64)) > CLEARLY_SHARPER
    )
    if is_true:
        note("the signal is sharper at those times, so tones fits it there")
    if not (is_true or rule.find(samples).any()):
        return Regridded(samples, len(samples), None), _in_hertz(rate, times)
    rows = np.arange(len(samples))
    places = rows.astype(np.float64)
    true_places = own_places(len(rows)) if is_true else places
    return _fill_rows(samples, places, true_places, rows, times, rule), _in_hertz(rate, times)


def even_out(samples: NDArray[Any], given: Times, rule: GapRule) -> tuple[Regridded, float | None]:
    """Return the samples on an even grid, with any gaps bridged, and its rate in hertz."""
    if not max(-given.values.min(), given.values.max()) < 1e100:
        first = int(np.argmin(np.abs(given.values) < 1e100))
        raise ValueError(
            f"{given.place(first)}: the time is missing or impossible; "
            "mend it, or give sample_rate (--sample-rate)"
        )
    with np.errstate(all="ignore"):
        if given.unit and given.own_rate:
            return _evenly_spaced(samples, given, given.own_rate, rule)
        rows, times = _in_order(given)
        steps = np.diff(times)
        if given.unit is None and np.all(steps % 1 == 0) and steps.min() == 1 < steps.max():
            places = times - times[0]  # a count of samples, of which some were lost
            return _fill_rows(samples[rows], places, places, rows, given, rule), None
        ordered = (
            given
            if times is given.values
            else Times(times, given.unit, place_among(rows, given.place))
        )
        if rate := _even_rate(ordered):
            return _evenly_spaced(samples[rows], ordered, rate, rule)
        rows, times, ties = _without_ties(rows, times)
        steps = np.diff(times)
        places = np.append(0, np.cumsum(np.round(steps / np.median(steps))))
        line = _fit(times, places)
        if line.jitter <= _LARGEST_JITTER / 2 and np.diff(places).min() > 0 and _is_logged(steps):
            rate = line.roundest_rate()
            tell(ties)
            rounding = max(0.6 * _last_digits(times)[1].max() * rate, _UNNOTICED_JITTER)
            true_places = places if line.jitter <= rounding else (times - times[0]) * rate
            grid = _fill_rows(samples[rows], places, true_places, rows, given, rule)
        else:
            grid, rate = _resample(samples, times, rows, given, rule, ties)
        return grid, _in_hertz(rate, given)

"""The sample rate, and the times that place the samples."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.units import SECONDS_PER_DAY
from dsft._files.opened import Claim, Opened, Request, Stamps, Weight
from dsft._signals.taken import CLEARLY_SHARPER, SAMPLES_COMPARED, sharpening
from dsft._signals.timeline import Times, is_on_a_grid

Floats = NDArray[np.float64]

# A stated rate may be rounded, or nominal.
_AGREEMENT = 0.01

_UNITS = {
    "seconds": 1.0,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 1e-9,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": float(SECONDS_PER_DAY),
}

# The ways to write a date as a number: a unit, and the numbers from about 1980 to 2100.
_DATES = {
    **{
        f"{name} since 1970": (size, 3e8 / size, 4.2e9 / size)
        for name, size in _UNITS.items()
        if size <= 1
    },
    "a spreadsheet's dates, in days": (SECONDS_PER_DAY, 10_000, 100_000),
    "MATLAB's dates, in days": (SECONDS_PER_DAY, 693_960, 767_011),
    "Julian dates": (SECONDS_PER_DAY, 2_415_020, 2_488_070),
}
_LOGGING_SECONDS = [n * unit for unit in (1, 60) for n in (1, 2, 5, 10, 15, 20, 30, 60)]

# Times of arrival stay within this many steps of those of sampling.
_LONGEST_DELAY = 64
_MUCH_SHARPER = 1.5
_LOGIC_VALUES = 3  # 0, 1 and unknown

_STEPS_SEEN = 2**16

_FEWEST_TURNS = 16
_MOST_IN_TURN = 8
_TURN_CONTRAST = 4


class Verdict(NamedTuple):
    rate: float | None
    times: Times | None
    """If they place the samples. With no unit they count samples."""
    evidence: list[str]


def is_epoch(values: NDArray[Any]) -> bool:
    first = abs(values[0]) if len(values) else 0
    return any(size <= 1 and low < first < high for size, low, high in _DATES.values())


def _agree(a: float, b: float) -> bool:
    return abs(a - b) <= _AGREEMENT * max(a, b)


def _steps_of(values: Floats) -> tuple[float, float]:
    """Return the usual step and the mean one."""
    with np.errstate(all="ignore"):
        mean = abs(float(values[-1] - values[0])) / (len(values) - 1)
        rows = (
            np.arange(len(values) - 1)
            if len(values) <= _STEPS_SEEN
            else np.random.default_rng(0).integers(len(values) - 1, size=_STEPS_SEEN)
        )
        return abs(float(np.median(values[rows + 1] - values[rows]))) or mean, mean


def unit_of(stamps: Stamps, given: float | None, claims: list[Claim]) -> tuple[float, Weight]:
    """Return the seconds in a unit of the times, and how far that can be trusted."""
    if unit := stamps.unit or given:
        return unit, Weight.DEFINED if stamps.is_defined else Weight.TIMES
    first, steps = stamps.first or stamps.values[0], _steps_of(stamps.values)
    # Seconds of a day, or since a start, look like days. Steps that a logger is set to tell.
    may_be_days = (
        re.search(r"(?i)dat[eu]", stamps.heading)
        or np.isclose(steps[0] * SECONDS_PER_DAY, _LOGGING_SECONDS, rtol=0.002).any()
    )
    for name, (unit, low, high) in _DATES.items():
        if low < abs(first) < high and (unit <= 1 or may_be_days):
            note(f"{stamps.source} is taken as {name}")
            return unit, Weight.TIMES
    for claim in sorted(claims, key=lambda claim: -claim.weight):
        for name, unit in _UNITS.items():
            if any(_agree(step * unit * claim.rate, 1) for step in steps):
                note(
                    f"{stamps.source} gives no unit, and is taken as {name}, to suit {claim.source}"
                )
                return unit, Weight.TIMES
    if not any(claim.weight > Weight.BARE_TIMES for claim in claims):
        note(
            f"{stamps.source} gives no unit, and is taken as time in seconds; "
            "else give time_unit (--time-unit)"
        )
    return 1.0, Weight.BARE_TIMES


def _are_arrivals(times: Times, rows: Floats, opened: Opened, is_stated: bool) -> bool:
    """Return whether uneven times only tell when evenly spaced samples reached a computer."""
    with np.errstate(all="ignore"):
        places = times.values - times.values[0]
        places *= rows[-1] / places[-1]
        if not np.ptp(places - rows) < min(_LONGEST_DELAY, rows[-1] / 50) or is_on_a_grid(times):
            return False
    samples = opened.samples.block(0, min(len(rows), SAMPLES_COMPARED))
    if len(np.unique(samples)) <= _LOGIC_VALUES:  # a list of changes
        return False
    return sharpening(samples, places, rows) < (CLEARLY_SHARPER if is_stated else 1 / _MUCH_SHARPER)


def _refuse_if_in_turns(times: Floats, opened: Opened) -> None:
    """Rows that share a time are a coarse clock's, unless they differ more than the times do."""
    firsts = np.flatnonzero(np.diff(times[:SAMPLES_COMPARED], prepend=np.nan))
    counts = np.diff(firsts)
    if len(counts) < _FEWEST_TURNS or not 1 < (count := int(np.median(counts))) <= _MOST_IN_TURN:
        return
    samples = opened.samples.block(0, int(firsts[-1]))[
        firsts[:-1][counts == count, None] + np.arange(count)
    ]
    with np.errstate(all="ignore"):
        between, within = (
            np.mean(np.abs(np.diff(samples * 1.0, axis=axis)) ** 2) for axis in (0, 1)
        )
    if np.mean(counts == count) > 0.9 and within > _TURN_CONTRAST * between:
        raise ValueError(
            f"each time has {count} rows, which look like those of {count} sensors in turn; keep "
            "those of one, or give sample_rate (--sample-rate) if they are one signal"
        )


def _unwrapped(counter: Floats) -> Floats:
    """A device's counter starts again at a power of two or of ten."""
    drops = np.diff(counter) < -np.ptp(counter) / 2
    lengths = (
        [base ** np.ceil(np.log(counter.max() + 1) / np.log(base)) for base in (2.0, 10.0)]
        if counter.max() > 0
        else [0]
    )
    period = min(lengths)
    if not drops.any() or not counter.min() >= 0 or np.ptp(counter) < 0.9 * (period - 1):
        return counter
    return np.asarray(counter + period * np.append(0, np.cumsum(drops)))


def _said(claim: Claim) -> str:
    return f"{claim.rate:.12g} Hz from {claim.source}"


def _paired(claims: list[Claim]) -> list[Claim]:
    """Where I and Q each count as a sample, a step speaks for twice the rate."""
    return [
        claim._replace(
            rate=claim.rate / 2,
            source=f"{claim.source}, for I and Q in turn",
            distance=claim.distance + 1,
        )
        if any(
            _agree(claim.rate, 2 * other.rate) and other.weight == claim.weight for other in claims
        )
        else claim
        for claim in claims
    ]


def weigh(opened: Opened, request: Request) -> Verdict:
    if request.sample_rate:
        lost = opened.counter if opened.is_counter_defined else None
        times = None if lost is None else Times(lost, None, opened.place)
        return Verdict(request.sample_rate, times, [f"{request.sample_rate:.12g} Hz was given"])
    claims = list(opened.claims) if opened.samples.is_real else _paired(list(opened.claims))
    if opened.sample_rate:
        claims.append(Claim(opened.sample_rate, opened.rate_source, Weight.DEFINED))
    stamps = opened.stamps if opened.stamps and len(opened.stamps.values) > 1 else None
    counter = None
    if opened.counter is not None and len(opened.counter) > 1:
        with np.errstate(all="ignore"):
            counter = Times(_unwrapped(opened.counter), None, opened.place)
    if counter and not stamps and request.time_unit and not opened.is_counter_defined:
        stamps, counter = Stamps(counter.values, None, "the column of counts"), None
    if request.time_unit and (stamps is None or stamps.unit not in (None, request.time_unit)):
        cause = "its times have a unit of their own" if stamps else "no column of times is in use"
        note(f"time_unit (--time-unit) is ignored, since {cause}")
    if stamps is None:
        best, evidence = _choose(claims, None, ())
        if best and best.weight < Weight.DEFINED:
            note(f"taking the sample rate, {best.rate:.12g} Hz, from {best.source}")
        return Verdict(best and best.rate, counter, evidence)
    return _with_times(opened, stamps, counter, claims, request.time_unit)


def _with_times(
    opened: Opened,
    stamps: Stamps,
    counter: Times | None,
    claims: list[Claim],
    given_unit: float | None,
) -> Verdict:
    unit, weight = unit_of(stamps, given_unit, claims)
    times = Times(stamps.values, unit, opened.place)
    steps = [step * unit for step in _steps_of(stamps.values)]
    if not all(1e-300 < step < 1e300 for step in steps):
        return Verdict(None, times, [])  # whose fault will be named
    if not claims:
        _refuse_if_in_turns(times.values, opened)
    count, rows = len(times.values), None
    if counter and np.all(np.diff(counter.values) >= 1):
        rows = counter.values - counter.values[0]
    by_rows = (1 if rows is None else rows[-1] / (count - 1)) / steps[1]
    rates = (1 / steps[0], 1 / steps[1], by_rows)
    stated = next((claim for claim in claims if _agree(claim.rate, by_rows)), None)
    arrived = False
    if not times.own_rate:
        rows = np.arange(count, dtype=np.float64) if rows is None else rows
        arrived = _are_arrivals(times, rows, opened, stated is not None)
    own = Claim(
        float(f"{by_rows if arrived else rates[0]:.6g}"), f"the times in {stamps.source}", weight
    )
    best, evidence = _choose([own, *claims], own, rates)
    assert best is not None
    if best is not own and not any(_agree(best.rate, rate) for rate in rates):
        note(f"taking the sample rate, {best.rate:.12g} Hz, from {best.source}")
        return Verdict(best.rate, counter, evidence)
    if arrived and rows is not None:
        best = stated or own
        note(
            f"the times in {stamps.source} tell when samples arrived, and not when they were "
            f"taken; the rows are taken as evenly spaced, at {_said(best)}"
        )
        return Verdict(best.rate, Times(rows, None, opened.place), evidence)
    if stamps.is_told:
        note(f"taking the sample rate from {stamps.source}")
    return Verdict(None, times, evidence)


def _choose(
    claims: list[Claim], timed: Claim | None, its_rates: tuple[float, ...]
) -> tuple[Claim | None, list[str]]:
    """Return the best claim, and what became of each. That of the times fits several rates."""

    def rank(claim: Claim) -> tuple[int, int]:
        return -claim.weight, claim.distance

    def rates_of(claim: Claim) -> tuple[float, ...]:
        return its_rates if claim is timed else (claim.rate,)

    if not claims:
        return None, []
    best, *others = sorted(claims, key=rank)
    evidence = [f"{_said(best)}: used"]
    for other in others:
        agrees = any(_agree(a, b) for a in rates_of(best) for b in rates_of(other))
        if not agrees and rank(other) == rank(best):
            raise ValueError(
                f"it gives two sample rates, {_said(best)} and {_said(other)}; "
                "give the right one as sample_rate (--sample-rate)"
            )
        if not agrees:
            note(
                f"{_said(other)} is set aside, for {_said(best)}; "
                "else give sample_rate (--sample-rate)"
            )
        evidence.append(f"{_said(other)}: {'agrees' if agrees else 'set aside'}")
    return best, list(dict.fromkeys(evidence))

"""From what a reader found to samples on an even grid."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base import checks
from dsft._base.errors import note
from dsft._files.evidence.rate import weigh
from dsft._files.opened import Loaded, Opened, Request, check_fits
from dsft._files.thrifty import Thrifty
from dsft._signals import gaps
from dsft._signals.levels import hold_levels, is_list_of_changes
from dsft._signals.reader import Reader
from dsft._signals.taken import Taken
from dsft._signals.timeline import Times, even_out, is_on_a_grid

# Beside a stretch that is over the range, the signal is this near to its extreme, of its swing.
_NEAR_THE_RAIL = 0.25


def _is_clipped(samples: NDArray[Any]) -> bool:
    """Return whether infinities stand where the signal left the instrument's range."""
    if samples.dtype.kind != "f" or not np.isinf(samples).any():
        return False
    is_known = np.isfinite(samples)
    shores = samples[1:][np.isinf(samples[:-1]) & is_known[1:]]
    if not len(shores):
        return False
    low, high = samples[is_known].min(), samples[is_known].max()
    return bool(
        np.mean(np.minimum(shores - low, high - shores) < _NEAR_THE_RAIL * (high - low)) > 0.9
    )


def _without_empty_rows(opened: Opened) -> Opened:
    """A row with neither a time nor a value says nothing."""
    stamps = opened.stamps
    if stamps is None or not (is_empty := np.isnan(stamps.values)).any():
        return opened
    samples = opened.samples.read_all()
    rows = np.flatnonzero(~(is_empty & np.isnan(samples)))
    if not len(rows):
        raise ValueError("every value is missing or not finite")
    return _with_rows(opened, rows)


def _with_rows(opened: Opened, rows: NDArray[np.intp]) -> Opened:
    stamps = opened.stamps
    columns: dict[str, Any] = {
        name: getattr(opened, name) for name in ("counter", "errors", "groups")
    }
    columns = {name: each[rows] for name, each in columns.items() if each is not None}
    return dataclasses.replace(
        opened,
        samples=Loaded(opened.samples.read_all()[rows]),
        stamps=stamps and stamps._replace(values=stamps.values[rows]),
        place=gaps.place_among(rows, opened.place),
        **columns,
    )


def _unequal(opened: Opened, request: Request, rule: gaps.GapRule) -> Opened:
    """Rows with errors or groups may come in any order, and share their times. `tones` fits them
    all, and a grid for all else has the first at each time."""
    stamps = opened.stamps
    if (
        stamps is not None
        and np.isfinite(stamps.values).all()
        and np.any(np.diff(stamps.values) <= 0)
    ):
        opened = _with_rows(opened, np.argsort(stamps.values, kind="stable"))
        stamps = opened.stamps
    values = opened.samples.read_all()
    is_first = (
        np.ones(len(values), bool)
        if stamps is None
        else np.diff(stamps.values, prepend=np.nan) != 0
    )
    # A logger's clock that ticks slowly repeats every time, and there all rows count.
    if (
        opened.groups is None
        and stamps is not None
        and is_on_a_grid(Times(stamps.values[is_first], 1))
        and is_first.mean() < 0.75
    ):
        is_first[:] = True
    whole, times = _evened(_with_rows(opened, np.flatnonzero(is_first)), request, rule)
    taken, grid = whole.samples.taken(), whole.samples
    places = np.arange(float(is_first.sum()))
    if times is not None and (taken is not None or grid.length != len(places)):
        per_step = (whole.sample_rate or 1) * times.unit if times.unit else 1
        places = (times.values - times.values[0]) * per_step
    if is_on_grid := grid.length == len(places) if taken is None else taken.is_on_grid:
        places = places.round()
    kept = np.flatnonzero(~rule.find(values))
    errors, groups = (
        None if each is None else each[kept] for each in (opened.errors, opened.groups)
    )
    taken = Taken(places[np.cumsum(is_first)[kept] - 1], values[kept], is_on_grid, errors, groups)
    return dataclasses.replace(whole, samples=gaps.WithTaken(grid, taken))


def _placed(samples: Reader, times: Times, rule: gaps.GapRule) -> tuple[Reader, float | None]:
    check_fits(64 * samples.length)
    values = samples.block(0, samples.length)
    if times.unit and is_list_of_changes(values, times):
        held, rate = hold_levels(values, times)
        return gaps.Bridged(Loaded(held), rule), rate
    grid, own_rate = even_out(values, times, rule)
    checks.length("the span of its times, in steps,", grid.length)
    return grid, own_rate


def repaired(opened: Opened, request: Request, rule: gaps.GapRule) -> Opened:
    for option in ("errors", "groups"):
        if (
            getattr(opened, option) is None
            and (asked := getattr(request, option)) is not None
            and asked is not False
        ):
            raise ValueError(
                f"{option} (--{option}) is for one real column of a table; give an array to tones"
            )
    opened = _without_empty_rows(opened)
    if opened.errors is None and opened.groups is None:
        return _evened(opened, request, rule)[0]
    return _unequal(opened, request, rule)


def _evened(opened: Opened, request: Request, rule: gaps.GapRule) -> tuple[Opened, Times | None]:
    samples = opened.samples
    if samples.costs.is_chunked and not samples.costs.is_remote:  # whose bytes are kept anyway
        samples = Thrifty(samples)
    rate, times, evidence = weigh(dataclasses.replace(opened, samples=samples), request)
    if not samples.is_full_scale and (samples.length <= gaps.SCANNED_LENGTH or times is not None):
        check_fits(64 * samples.length)
        values = samples.block(0, samples.length)
        if not rule.missing:
            gaps.note_markers(values)
        if _is_clipped(values):
            note(
                f"the signal is clipped: {np.isinf(values).sum()} samples are over the range, "
                "and count as gaps"
            )
            rule = rule._replace(share=rule.share + float(np.isinf(values).mean()))
    if times is not None and samples.length > 1:
        samples, own_rate = _placed(samples, times, rule)
        rate = own_rate or rate
    elif rule.missing or not samples.is_full_scale:
        bridged = gaps.Bridged(samples, rule, opened.place)
        samples = bridged if bridged.has_gaps else samples
    return dataclasses.replace(
        opened,
        samples=samples,
        sample_rate=rate,
        evidence=[*request.evidence, *evidence],
        stamps=None,
        counter=None,
        errors=None,
        groups=None,
        place=gaps.sample_number,
    ), times

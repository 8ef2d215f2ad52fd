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
from dsft._signals.timeline import Times, even_out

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
    return dataclasses.replace(
        opened,
        samples=Loaded(samples[rows]),
        stamps=stamps._replace(values=stamps.values[rows]),
        counter=None if opened.counter is None else opened.counter[rows],
        place=gaps.place_among(rows, opened.place),
    )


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
    opened = _without_empty_rows(opened)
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
        place=gaps.sample_number,
    )

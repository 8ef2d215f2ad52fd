"""The fits of `tones`, from the caller's units: at uneven times, and at known frequencies."""

import functools
import math
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.units import frequency_unit
from dsft._engine.lines import Lines
from dsft._engine.modes import Samples
from dsft._engine.uneven import Floats
from dsft._lines.inputs import Axis, Subject, edges_of
from dsft._lines.known import Term, fit_known, known_modes
from dsft._lines.pooling.uneven import add_families
from dsft._lines.tones.sampling import Uneven
from dsft._lines.tones.search import Wishes
from dsft._lines.tones.worth import numbered
from dsft._lines.uneven.aliases import Alias
from dsft._lines.uneven.find import (
    MAX_TRIALS,
    Record,
    find_lines,
    normalised,
    scatter_of,
    usual_top,
)
from dsft._lines.uneven.transform import PER_BIN
from dsft._lines.worth.weights import Weights
from dsft._lines.worth.wild import tell_of_wild
from dsft._signals.signal import Signal
from dsft._transforms.task import UNLIMITED

MAX_KNOWN = 1000

FEWEST_SEARCHED = 8

# Beyond this many samples of an even signal, known frequencies are fitted to so many, in blocks.
_MOST_UNASKED = 2**22
_BLOCKS = 1024
_PIECE = 2**20

_ALIASES_NAMED = 3
_MOST_SHOWN = 2000

# A phase of more cycles than this has too few digits left.
_MOST_CYCLES = 2**46


def _as_floats(values: NDArray[Any], places: Floats) -> NDArray[Any]:
    is_finite = np.isfinite(values)
    if not is_finite.all():
        raise ValueError(
            f"a sample is not finite, {places[np.argmin(is_finite)]:.0f} steps from the first; "
            "leave it out, or mask it as numpy.ma.masked_invalid does"
        )
    return np.ascontiguousarray(values, complex if values.dtype.kind == "c" else float)


def _rounding_of(dtype: np.dtype[Any]) -> float:
    return max(float(np.finfo(dtype).eps) if dtype.kind in "fc" else 0, np.finfo(float).eps)


def _record_of(sampling: Uneven, fewest: int) -> tuple[Record, Axis]:
    taken = sampling.taken
    if len(taken.places) < fewest:
        raise ValueError(
            f"this fit needs at least {fewest} samples, and there are {len(taken.places)}"
        )
    if (distinct := 1 + np.count_nonzero(np.diff(taken.places))) < fewest:
        raise ValueError(
            f"this fit needs samples at {fewest} different times at least, and there are "
            f"{distinct}; give the times themselves, and not their phases or groups"
        )
    span = length = sampling.length
    if not taken.is_on_grid:
        steps = np.diff(taken.places, prepend=0)
        length = round(taken.places[-1] / np.median(steps[steps > 0])) + 1
        span = taken.places[-1] * length / (length - 1)
    values = _as_floats(taken.values, taken.places)
    labels, groups = ([], None) if taken.groups is None else numbered(taken.groups)
    if len(values) < fewest + len(labels) - 1:
        raise ValueError(
            f"{len(labels)} groups leave too few of the {len(values)} samples for a fit; "
            "give labels that many samples share"
        )
    record = Record(
        taken.places / span - 0.5,
        values,
        length,
        taken.is_on_grid,
        _rounding_of(taken.values.dtype),
        taken.errors,
        groups,
    )
    axis = Axis(
        n=len(values) if sampling.has_own_times else sampling.length,
        per_bin=(sampling.rate or 1) / span,
        is_real=record.is_real,
        sample_rate=sampling.rate if sampling.clock.unit else None,
        center_frequency=sampling.center_frequency,
        clock=sampling.clock,
        coverage=len(values) / length if taken.is_on_grid else 1,
        groups=tuple(labels),
    )
    return record, axis


def _said(axis: Axis, *bins: float, digits: int = 4) -> str:
    unit, size = frequency_unit(axis.sample_rate, max(map(abs, bins)) * axis.per_bin)
    unit = unit if axis.clock.unit else "cycles a unit of time"
    return " to ".join(f"{each * axis.per_bin / size:.{digits}g}" for each in bins) + f" {unit}"


def _band_of(record: Record, axis: Axis, band: Any, has_own_times: bool) -> tuple[float, float]:
    if not has_own_times:
        return axis.bins_of(band)
    low, high = (edge / axis.per_bin for edge in edges_of(band))
    if record.is_real and high <= 0:
        raise ValueError("a real signal's frequencies are positive, and band lies below them")
    low = max(low, 0) if record.is_real else low
    if math.isinf(high - low):
        top = usual_top(record)
        if not -top < high or not low < top:
            raise ValueError(
                f"these times suggest lines up to {_said(axis, top)}; give both edges of band"
            )
        low, high = -top if math.isinf(low) else low, top if math.isinf(high) else high
    return low, high


def _require_few_cycles(bins: Any) -> None:
    if not np.abs(bins).max() < _MOST_CYCLES:
        raise ValueError("a frequency makes over 2**46 cycles in this record; use a shorter one")


def _warn_of(aliases: list[Alias], axis: Axis) -> None:
    for line, other, odds in sorted(aliases, key=lambda alias: alias.odds)[:_ALIASES_NAMED]:
        digits = 3 + int(math.log10(max(abs(line), abs(other), 1000)))
        chances = f"{math.exp(odds):.2g} to 1" if odds < math.log(99) else "long"
        note(
            f"the line at {_said(axis, line, digits=digits)} may be its alias at "
            f"{_said(axis, other, digits=digits)}, which fits nearly as well (the odds are "
            f"{chances}); "
            "give a band (--band) that holds only one of them, or add samples at other times"
        )
    if len(aliases) > _ALIASES_NAMED:
        note(f"{len(aliases) - _ALIASES_NAMED} more lines have an alias that fits nearly as well")


def search_taken(sampling: Uneven, band: Any, wishes: Wishes) -> tuple[Lines, Axis]:
    record, axis = _record_of(sampling, FEWEST_SEARCHED)
    edges = _band_of(record, axis, band, sampling.has_own_times)
    trials = PER_BIN * (edges[1] - edges[0])
    if not trials <= MAX_TRIALS:
        raise ValueError(
            f"the band from {_said(axis, *edges)} needs {trials:.2g} trial "
            f"frequencies over so long a record, and the limit is {MAX_TRIALS:,}; give a band "
            f"(--band) no wider than {_said(axis, 0.999 * MAX_TRIALS / PER_BIN)}, "
            "or a shorter record"
        )
    _require_few_cycles(edges)
    if sampling.has_own_times and not np.isfinite(edges_of(band)).all():
        axis = axis._replace(chosen_band=f"from {_said(axis, *edges)}")
        if sampling.file is None:  # for which the result says so
            note(f"seeking lines {axis.chosen_band}, as the times suggest; give band for others")
    reach = edges
    if wishes.harmonics > 1 and np.isfinite(edges_of(band)).any():
        reach = _reach_of(record, edges, wishes.harmonics)
    pool = functools.partial(add_families, harmonics=wishes.harmonics)
    lines, aliases, weights = find_lines(record, wishes.count, edges, reach, pool, wishes.workers)
    _warn_of(aliases, axis)
    return _with_samples(lines, record, weights), axis


def _reach_of(record: Record, band: tuple[float, float], harmonics: int) -> tuple[float, float]:
    """Return the band with its harmonics, as far as the times and the memory allow."""
    spare = (MAX_TRIALS / PER_BIN - band[1] + band[0]) / 2
    top = record.length / 2 if record.is_on_grid else math.inf
    low, high = (
        max(harmonics * band[0], band[0] - spare, -top),
        min(harmonics * band[1], band[1] + spare, top),
    )
    return min(band[0], low), max(band[1], high)


def _with_samples(lines: Lines, record: Record, weights: Floats | None) -> Lines:
    """Keep some for the plot, each with the offset that all have on average."""
    rows = np.arange(len(record.times)) if weights is None else np.flatnonzero(weights)
    if len(rows) > _MOST_SHOWN:
        rows = np.random.default_rng(0).choice(rows, _MOST_SHOWN, replace=False)
    values = record.values[rows]
    if record.groups is not None:
        lines = lines._replace(offset=complex(lines.offsets.mean()))
        values = values + (lines.offsets.mean() - lines.offsets)[record.groups[rows]]
    return lines._replace(samples=(record.times[rows] + 0.5, values.real))


def known_frequencies(at: Any) -> Floats:
    frequencies = np.atleast_1d(at)
    if frequencies.dtype.kind not in "iuf" or frequencies.ndim != 1:
        raise TypeError(f"at must be a list of frequencies, not {at!r}")
    if not 1 <= len(frequencies) <= MAX_KNOWN:
        raise ValueError(
            f"at must have from 1 to {MAX_KNOWN:,} frequencies, not {len(frequencies):,}"
        )
    if not np.isfinite(frequencies).all():
        raise ValueError("the frequencies of at must be finite")
    return frequencies.astype(np.float64)


def _bins_of(at: Floats, axis: Axis) -> Floats:
    if axis.is_real and at.min() <= 0:
        raise ValueError(
            f"a real signal's frequencies are positive, and at has {at.min():g}; "
            "the constant part is the result's offset"
        )
    _require_few_cycles(at / axis.per_bin)
    return at / axis.per_bin


def fit_taken(sampling: Uneven, at: Floats) -> tuple[Lines, Axis]:
    record, axis = _record_of(sampling, 2 * len(at) + 2)
    bins = _bins_of(at, axis)
    modes, (values, scale, _) = known_modes(bins, record.groups), normalised(record.values)
    weights = scatter_of(record, scale, record.length / 2).fitted(values, modes)[0]
    tell_of_wild(wild := len(values) - weights.count)
    lines = fit_known(lambda term: term(weights, record.values), modes, record.values[0], wild)
    lines = lines._replace(noise=lines.noise / np.sqrt(weights.share(bins)))
    return _with_samples(lines, record, weights.samples.weights), axis


def _read(
    part: Signal, places: NDArray[np.int64], origin: int, n: int
) -> tuple[Weights, NDArray[Any]]:
    """Return times and values. ``part`` is a signal of ``n`` samples from ``origin`` on."""
    times = (origin + places).astype(np.float64)
    values = part[places] if isinstance(part, np.ndarray) else part.take(places)
    return Weights(Samples(times / n - 0.5)), _as_floats(np.asarray(values), times)


def _sum_over_part(term: Term, n: int, origin: int, part: Signal) -> Any:
    pieces = (np.arange(at, min(at + _PIECE, len(part))) for at in range(0, len(part), _PIECE))
    return functools.reduce(operator.add, (term(*_read(part, each, origin, n)) for each in pieces))


def _sum_over_all(signal: Signal, term: Term) -> Any:
    over = functools.partial(_sum_over_part, term, len(signal))
    return over(0, signal) if isinstance(signal, np.ndarray) else signal.sum_of_parts(over)


def _places(n: int, most: int, seed: int) -> NDArray[np.int64]:
    """Return a block in each stretch of the signal, at a random place.

    A block wraps around within its stretch. Else the stretches' ends would be seen less often, and
    would beat against a signal that repeats.
    """
    blocks = min(_BLOCKS, most) if most < n else 1
    width, edges = most // blocks, n * np.arange(blocks + 1) // blocks
    lengths = np.diff(edges)[:, None]
    starts = np.random.default_rng(seed).integers(lengths)
    wrapped = np.maximum(starts + width - lengths, 0)
    steps = np.arange(width)
    return np.ravel(edges[:-1, None] + steps + (steps >= wrapped) * (starts - wrapped))


def fit_even(subject: Subject, at: Floats, wishes: Wishes) -> Lines:
    signal, n = subject.signal, len(subject.signal)
    most = min(wishes.max_samples or UNLIMITED, UNLIMITED)
    reads_all = wishes.verify or wishes.method == "dense"
    if reads_all and n > most:
        raise ValueError(f"this call reads all {n} samples, and max_samples is {most}; raise it")
    most = n if reads_all else min(n, most, _MOST_UNASKED)
    if most < 2 * len(at) + 2:
        raise ValueError(f"this fit needs at least {2 * len(at) + 2} samples, and may read {most}")

    modes = known_modes(_bins_of(at, subject.axis))
    if most == n > _MOST_UNASKED:
        origin = _read(signal, np.zeros(1, np.int64), 0, n)[1][0]
        lines = fit_known(functools.partial(_sum_over_all, signal), modes, origin)
        return lines._replace(samples_read=2 * n)
    places = _places(n, most, wishes.seed)
    longest_gap = np.diff(places, prepend=-1, append=n).max() - 1
    weights, values = _read(signal, places, 0, n)
    lines = fit_known(lambda term: term(weights, values), modes, values[0])
    return lines._replace(blind_spot=float(longest_gap / n))

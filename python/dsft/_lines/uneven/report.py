"""From fitted modes to a list of lines."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import KINDS, Limit, Lines
from dsft._engine.modes import DECAYING, PINNED, Modes, are_offsets, gains_of, plus, size_of
from dsft._engine.uneven import Floats, families
from dsft._lines.uneven.goal import SLOWEST
from dsft._lines.uneven.noise import FAINTEST_MEMBER, GUARD, SIGMAS
from dsft._lines.uneven.search import Search
from dsft._lines.uneven.transform import PER_BIN
from dsft._lines.uneven.unsteady import Unsteady
from dsft._lines.uneven.walk import against_a_walk
from dsft._lines.worth.weights import sums_by

Columns = dict[str, NDArray[Any]]

_SIZES = ("amplitude", "amplitude_stderr", "peak_amplitude", "noise")

# A line between two points of the grid shows at least this share of its size.
_WORST_SHARE = np.cos(np.pi / 2 / PER_BIN)

_POINTS_SHOWN = 1024
_LEAST_MARGIN = 64
_LIMIT_STEPS = 64


def columns_of(modes: Modes, levels: Floats, per_power: Any) -> Columns:
    """``levels`` are those of the noise at the modes."""
    sigma, frequency = np.sqrt(levels / 2), modes["frequency"]
    decays = modes["freedom"] == DECAYING
    return {
        "frequency": frequency,
        "amplitude": size_of(modes),
        "phase": np.angle(modes["amplitude"] * np.exp(-1j * np.pi * (frequency % 2))),
        "frequency_stderr": sigma * modes["frequency_error"],
        "amplitude_stderr": sigma * modes["amplitude_error"],
        "phase_stderr": np.minimum(sigma * modes["phase_error"], np.pi),
        "kind": np.where(decays, KINDS.tolist().index("decaying"), 0),
        "decay": modes["decay"],
        "peak_amplitude": np.abs(modes["amplitude"]),
        "width": np.zeros(len(modes)),
        "decay_stderr": sigma * modes["decay_error"],
        "onset": np.zeros(len(modes)),
        "courses": np.full(len(modes), None),
        "harmonic": modes["order"].astype(np.int64),
        "fundamental": frequency / np.maximum(modes["order"], 1),
        "noise": np.sqrt(levels / per_power),
        "first_bin": np.floor(frequency).astype(np.int64),
        "last_bin": np.ceil(frequency).astype(np.int64),
    }


def lines_of(
    columns: Columns,
    offset: complex,
    limit: Limit,
    samples: int,
    picture: Any = ((), (), ()),
) -> Lines:
    across, spectrum, floor = (np.asarray(each, np.float64) for each in picture)
    return Lines(
        **columns,
        offset=offset,
        trend=0.0,
        limit=limit,
        blind_spot=0.0,
        spectrum_frequency=across,
        spectrum=spectrum,
        noise_floor=floor,
        samples_read=samples,
        stop=0,
        rounding=0,
    )


def unscaled(lines: Lines, scale: float, mean: complex) -> Lines:
    names = (*_SIZES, "trend", "spectrum", "noise_floor")
    return lines._replace(
        **{name: getattr(lines, name) * scale for name in names},
        offset=complex(lines.offset * scale + mean),
        offsets=np.asarray(lines.offsets) * scale + mean,
        limit=lines.limit.times(scale),
        courses=np.fromiter(
            (each and (*each[:3], each[3] * scale) for each in lines.courses), object
        ),
    )


def report(
    search: Search, unsteady: Unsteady | None, count: int, period: int, mean: complex
) -> Lines:
    """``period`` is where frequencies repeat, and ``mean`` what was taken out of the values."""
    goal, modes = search.goal, search.modes
    slow = plus(search.sampling.samples, 0 * search.left, modes[modes["freedom"] == PINNED])
    groups = search.sampling.samples.groups
    offset = complex(slow.mean())
    offsets = np.empty(0) if groups is None else sums_by(groups, slow) / np.bincount(groups)
    slow -= slow.mean() if groups is None else offsets[groups]
    doubt = SIGMAS * np.sqrt(search.white.level / 2 / len(slow))
    is_kept = (modes["freedom"] > PINNED) & goal.wants(
        modes["frequency"] / np.maximum(modes["order"], 1)
    )
    is_kept &= True if unsteady is None else ~(unsteady.is_part | unsteady.is_image)
    is_line, levels = _judged(search, unsteady, period)
    modes, is_line = modes[is_kept], is_line[is_kept]
    columns = columns_of(modes, levels[is_kept], search.sampling.power_at(modes["frequency"]))
    if unsteady is not None:
        listed = unsteady.listed[goal.wants(unsteady.lines.frequency[unsteady.listed])]
        columns = {
            name: np.append(each, getattr(unsteady.lines, name)[listed])
            for name, each in columns.items()
        }
        is_line = np.append(is_line, np.ones(len(listed), bool))

    order = _strongest_first(columns, is_line)
    _add_families(columns, order[: goal.lines], period, search.sampling.is_real)
    bounds = columns["amplitude"] + SIGMAS * columns["amplitude_stderr"]
    bounds[~is_line] = np.minimum(
        bounds[~is_line], _most_in(search, modes[~is_line[: len(modes)]], slow)
    )
    bounds[order[:count]] = 0
    limit = _with_unlisted(_limit(search, unsteady), search, columns, bounds)
    columns = {name: each[order[:count]] for name, each in columns.items()}
    offset = offset if abs(offset + mean) > doubt else -mean
    lines = lines_of(columns, offset, limit, len(slow), _picture(search, columns["frequency"]))
    return lines._replace(trend=float(slow.std() * (slow.std() > doubt)), offsets=offsets)


def _judged(
    search: Search, unsteady: Unsteady | None, period: int
) -> tuple[NDArray[np.bool_], Floats]:
    """Return which modes are lines or parts of one, in the band or not, and the noise at each."""
    modes, judge, sampling = search.modes, search.judge, search.sampling
    levels = judge.noise_at(modes["frequency"]).level
    columns = columns_of(modes, levels, sampling.per_power)
    is_line = modes["freedom"] > PINNED
    is_line[is_line] = judge.stand_out(modes[is_line])
    is_line |= (modes["order"] > 0) & (gains_of(modes) > FAINTEST_MEMBER * levels)
    if unsteady is not None:
        is_line = (is_line | unsteady.is_vouched | unsteady.is_part) & ~unsteady.is_image
    order = _strongest_first(columns, is_line)
    _add_families(columns, order[: search.goal.lines], period, sampling.is_real)
    # A sawtooth has the spectrum of a walk, but bumps are not each other's harmonics.
    is_sure = columns["harmonic"][order] > 0
    rest = plus(sampling.samples, search.left, modes[~is_line & ~are_offsets(modes)])
    is_line[order], walk = against_a_walk(
        sampling.times, search.weights.slow, rest, modes[order], is_sure, search.goal.bins
    )
    levels[order] = np.maximum(levels[order], walk)
    return is_line, levels


def _strongest_first(columns: Columns, which: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.flatnonzero(which)[np.argsort(-columns["amplitude"][which], kind="stable")]


def _most_in(search: Search, modes: Modes, slow: NDArray[Any]) -> float:
    """Return the size of a line that holds all of these modes, the drift and the noise."""
    rest = plus(search.sampling.samples, search.left + slow, modes)
    return float(
        np.sqrt(
            2**search.sampling.is_real * np.average(np.abs(rest) ** 2, weights=search.weights.slow)
        )
        / _WORST_SHARE
    )


def _add_families(columns: Columns, order: NDArray[np.intp], period: int, is_real: bool) -> None:
    order = order[columns["harmonic"][order] == 0]  # the others were pooled
    fields = [
        columns[name][order].tolist()
        for name in ("frequency", "frequency_stderr", "amplitude", "decay", "width")
    ]
    found = families(list(zip(*fields, strict=True)), period, is_real)
    columns["harmonic"][order], columns["fundamental"][order] = np.reshape(found, (-1, 2)).T


def _points_of(search: Search, low: float, high: float) -> slice:
    first, last = (PER_BIN * (edge - search.sampling.low) for edge in (low, high))
    return slice(max(0, int(np.floor(first))), max(0, int(np.ceil(last)) + 1))


def _limit(search: Search, unsteady: Unsteady | None) -> Limit:
    gains, band = search.seen.gains.copy(), _points_of(search, search.goal.low, search.goal.high)
    gains[_points_of(search, -SLOWEST, SLOWEST)] = 0
    gains = gains[band]
    starts = np.arange(0, len(gains), max(_LEAST_MARGIN * PER_BIN, len(gains) // _LIMIT_STEPS))
    edges = search.seen.frequency_of(band.start + np.append(starts, len(gains)) - 0.5)
    tallest = np.maximum.reduceat(gains, starts).clip(0)
    levels = search.judge.noise_at((edges[:-1] + edges[1:]) / 2).level
    sizes = np.sqrt(tallest) / _WORST_SHARE + np.sqrt(2 * levels)
    inside = np.linspace(edges[:-1], edges[1:], _LEAST_MARGIN)
    inside = np.maximum(np.abs(inside), SLOWEST)
    sizes /= np.sqrt(np.min(search.sampling.power_at(inside) + 0 * inside, axis=0))
    # Each unknown of the fit takes its share of a line that was missed.
    sizes *= search.numbers / 2 / float(search.white.looks)
    sizes = np.maximum(sizes, np.sqrt(search.least_gain / search.sampling.per_power) / _WORST_SHARE)
    if unsteady is None:
        return Limit(edges, sizes)
    images = search.modes[unsteady.is_image & search.goal.wants(search.modes["frequency"])]
    sizes += size_of(images).max(initial=0)
    both = np.union1d(edges, unsteady.limit.edges.clip(edges[0], edges[-1]))
    sizes, filled = Limit(edges, sizes).at(both[:-1]), unsteady.limit.at(both[:-1])
    # A line too faint to be filled in shows that much smaller.
    if unsteady.is_complete:
        sizes = np.minimum(sizes, filled / unsteady.coverage)
    return Limit(both, np.maximum(sizes, filled / np.sqrt(unsteady.coverage)))


def _with_unlisted(limit: Limit, search: Search, columns: Columns, bounds: Floats) -> Limit:
    """The largest raise it where they lie, unless the times let them be aliases of any other."""
    goal, distances = search.goal, search.sampling.window.peaks(1 / 2, _LIMIT_STEPS)
    furthest = 2 * goal.high if search.sampling.is_real else goal.high - goal.low
    has_aliases = np.any((distances > GUARD) & (distances < furthest - GUARD))
    largest, others = np.split(np.argsort(-bounds), [0 if has_aliases else _LIMIT_STEPS])
    shows = search.weights.share(limit.edges) + 0 * limit.edges
    most = (bounds**2 * search.weights.share(columns["frequency"]))[others].max(initial=0)
    limit = Limit(
        limit.edges, np.maximum(limit.sizes, np.sqrt(most / np.minimum(shows[:-1], shows[1:])))
    )
    reaches = GUARD * (1 + np.maximum(columns["width"], np.abs(columns["decay"]) / (2 * np.pi)))
    for i in largest[bounds[largest] > 0]:
        place = columns["frequency"][i]
        limit = limit.at_least(bounds[i], place - reaches[i], place + reaches[i])
    return limit


def _picture(search: Search, lines: Floats) -> tuple[Floats, Floats, Floats]:
    """Return what the lines leave of the band, or of the part around them if that is a corner."""
    low, high = search.goal.low, search.goal.high
    if len(lines):
        first = 0 if low == 0 else lines.min()
        margin = _LEAST_MARGIN + (lines.max() - first) / 4
        around = max(low, first - margin), min(high, lines.max() + margin)
        low, high = around if 2 * (around[1] - around[0]) < high - low else (low, high)
    part = _points_of(search, low, high)
    gains = search.seen.gains[part].clip(0)
    starts = np.arange(0, len(gains), -(-len(gains) // _POINTS_SHOWN))
    across = search.seen.frequency_of(part.start + starts)
    tallest, floor = np.maximum.reduceat(gains, starts), search.seen.rough_level(across).clip(0)
    per_power = search.sampling.power_at(across)
    return across, np.sqrt(tallest / per_power), np.sqrt(floor / per_power)

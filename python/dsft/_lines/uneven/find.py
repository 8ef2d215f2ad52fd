"""The lines of samples at uneven times: chooses the band, and runs the search."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import Lines
from dsft._engine.modes import Samples
from dsft._engine.uneven import Floats
from dsft._lines.uneven.aliases import Alias
from dsft._lines.uneven.goal import Goal
from dsft._lines.uneven.report import report, unscaled
from dsft._lines.uneven.search import Search
from dsft._lines.uneven.transform import PER_BIN, Window
from dsft._lines.uneven.unsteady import find_unsteady
from dsft._lines.worth.scatter import Scatter
from dsft._lines.worth.wild import tell_of_wild

MAX_TRIALS = 2**26

# Few samples are searched far past their rate, which costs little, up to this many bins.
_CHEAP_BINS = 2**16
_CHEAP_BINS_PER_SAMPLE = 1024

# Visits in close pairs have a short median step, which says little of what they can show.
_FEW_SAMPLES = 4096
_MOST_BINS_FOR_FEW = 2**20

# Where the window comes back to this, the times lie on a grid. If they fill half of it, it is a
# cadence, and has a Nyquist frequency. Scattered nights have one only if they hardly stray.
_LIKE_A_GRID = 0.9

_FEWEST_RESOLVED = 20
_MOST_WIDENING = 8
_MARGIN = 4
_NO_FOLDING = 2**52


class Record(NamedTuple):
    times: Floats
    """From -1/2 to 1/2, rising."""
    values: NDArray[Any]
    length: int
    """Of an even record with the usual step."""
    is_on_grid: bool
    rounding: float
    """The last digit of the values as they were stored, as a share of the largest."""
    errors: Floats | None = None
    groups: NDArray[np.int32] | None = None

    @property
    def is_real(self) -> bool:
        return self.values.dtype.kind != "c"


def usual_top(record: Record) -> float:
    """Return the highest frequency that is sought if no band is given."""
    nyquist = record.length / 2
    top = min(_CHEAP_BINS_PER_SAMPLE * len(record.times), _CHEAP_BINS)
    if len(record.times) < _FEW_SAMPLES and not record.is_on_grid and nyquist > _MOST_BINS_FOR_FEW:
        return _MOST_BINS_FOR_FEW
    if record.is_on_grid or top <= nyquist:
        return nyquist
    window = Window(record.times, None, 0, top, is_real=True)
    places = window.peaks(0.8 * _LIKE_A_GRID, _CHEAP_BINS)
    places = places[places > nyquist, None] + np.linspace(-0.5, 0.5, 17) / PER_BIN
    sizes = np.abs(window.at(places))
    periods, sizes = places[np.arange(len(places)), sizes.argmax(axis=1)], sizes.max(axis=1)
    count = len(record.times)
    repeats = (sizes > _LIKE_A_GRID) & ((2 * count > periods) | (count * (1 - sizes**2) < 0.5))
    return float(periods[repeats].min(initial=2 * top)) / 2


def _range_to_fit(record: Record, low: float, high: float) -> tuple[int, int]:
    """Lines outside a band have images in it, so those up to Nyquist are fitted too if cheap."""
    usual = 0 if record.is_real else -record.length / 2, record.length / 2
    both = min(low, usual[0]), max(high, usual[1])
    affordable = _MOST_WIDENING * max(len(record.times), _CHEAP_BINS, high - low)
    if both[1] - both[0] <= min(affordable, MAX_TRIALS / PER_BIN):
        low, high = both
    first = math.floor(low) - _MARGIN
    return max(0, first) if record.is_real else first, math.ceil(high) + _MARGIN


def normalised(
    values: NDArray[Any], rounding: float = 1e-12
) -> tuple[NDArray[Any], float, complex]:
    """Return values with no mean and no size above 1, their scale, and that mean in its units."""
    size = float(np.abs(values.view(np.float64)).max()) or 1.0
    size = math.ldexp(0.5, math.frexp(size)[1])  # a power of two leaves the digits as they are
    values = values / size
    mean = values[0] + (values - values[0]).mean()
    values -= mean
    # A constant leaves its rounding, which is no signal.
    spread = max(float(np.abs(values.view(np.float64)).max()), rounding)
    return values / spread, size * spread, complex(mean / spread)


def scatter_of(record: Record, scale: float, top: float) -> Scatter:
    """For the values over this scale."""
    errors = None if record.errors is None else np.clip(record.errors / scale, 1e-100, 1e100)
    return Scatter(Samples(record.times, groups=record.groups), errors, top)


class Found(NamedTuple):
    lines: Lines
    aliases: list[Alias]
    """Of those that are in doubt."""
    weights: Floats | None
    """Of the samples; 0 for a wild one."""


def find_lines(
    record: Record,
    count: int,
    band: tuple[float, float],
    reach: tuple[float, float],
    pool: Callable[[Search], bool],
    workers: int,
) -> Found:
    """``pool`` adds families with a fundamental in the band and harmonics within reach, if any."""
    values, scale, mean = normalised(record.values)
    period = record.length if record.is_on_grid and record.is_real else 0
    search = Search(
        scatter_of(record, scale, max(-band[0], band[1])),
        values,
        _range_to_fit(record, *reach),
        Goal(max(count, _FEWEST_RESOLVED), *band, period),
        record.rounding * (abs(mean) + 4),
    )
    search.run()
    search.choose_among_aliases()
    if pool(search):
        search.choose_among_aliases()
    unsteady = find_unsteady(search, record.length, record.is_on_grid, workers)
    lines = report(
        search, unsteady, count, record.length if record.is_on_grid else _NO_FOLDING, mean
    )
    listed = [
        a for a in search.aliases_in_doubt() if np.any(np.abs(lines.frequency - a.line) < 0.1)
    ]
    tell_of_wild(len(values) - search.weights.count)
    return Found(unscaled(lines, scale, mean * scale), listed, search.weights.samples.weights)

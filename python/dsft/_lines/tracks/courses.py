"""What the whole record tells a track: how long its blocks must be, and where a line stays.

Frequencies are in bins, and lengths are shares of the record.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._lines.pictures.frames import Layout, read_frames, smooth_length
from dsft._lines.tones.result import Tones
from dsft._lines.tracks.ridges import LOBE, Floats
from dsft._signals.signal import Signal

# A start frequency may be off by this share.
NEARNESS = 0.02

# Lines this many channels apart have the floor between them, and not only their two lobes.
APART = 3 * LOBE

_LONGEST = 1 / 8
_CLOSEST = 2 * LOBE / _LONGEST

# A neighbour disturbs a line if it has this share of its power, while that gives this share of it.
_DISTURBING, _A_WHILE = 0.01, 1 / 3

# Blocks that show when each line is on. They part the closest lines by a lobe.
_FRAMES, _FRAME = 32, LOBE / _CLOSEST

# A line lies within this many of its widths.
_WIDTHS = 3

# A line stands clear of the noise in every block at this power over that of a block's bin.
CLEAR = 100

# A line that is in its place for this share of the time goes nowhere else.
_THROUGHOUT = 0.9


class Course(NamedTuple):
    length: float = 0
    """Of the shortest block that shows the line alone."""
    longest: float = 1
    """Of a block through which it does not sweep too fast."""
    centre: float = 0
    reach: float = math.inf
    """It stays this near its centre."""


def block_for(courses: list[Course], places: Floats) -> float:
    """Return a length that suits these courses, and in any case parts these places."""
    gaps = np.diff(np.unique(np.append(places, 0)))
    needed = APART / gaps[gaps >= _CLOSEST].min(initial=math.inf)
    wished = max((course.length for course in courses), default=0)
    allowed = min((course.longest for course in courses), default=1)
    return float(min(max(needed, min(wished, allowed)), _LONGEST))


def _powers_in_time(
    signal: Signal, bins: Floats, reaches: Floats, longest: float
) -> tuple[Floats, int]:
    """Return the tallest power around each place, as [place, frame], and the samples read."""
    if len(bins) == 0:
        return np.empty((0, _FRAMES)), 0
    n = len(signal)
    layout = Layout(smooth_length(max(16, min(_FRAME * n, longest))), _FRAMES, 0, n / _FRAMES)
    top = layout.block // 2
    ends = np.round(np.array([bins - reaches, bins + reaches]).T * layout.block / n)
    spans = ends.astype(np.int64).clip(-top if bins.min() < 0 else 0, top - 1) + np.array([0, 1])
    edges = np.unique(spans)
    starts = layout.starts_around(layout.centres, n)
    frames = read_frames(signal, layout, starts, edges, 1, shows_peaks=True)
    powers = frames.power / (frames.power.max() or 1)
    tallest = [powers[:, low:end].max(axis=1) for low, end in np.searchsorted(edges, spans)]
    return np.array(tallest), frames.samples_read


class Neighbourhood:
    """The lines of a record. No block of more than ``longest`` samples is read."""

    def __init__(self, signal: Signal, found: Tones, per_bin: float, longest: float) -> None:
        self._found = found
        self._bins = found.frequency / per_bin
        self._reaches = _WIDTHS * np.maximum(found.width, np.abs(found.decay) / (2 * np.pi))
        self._reaches /= per_bin
        self._overlaps = np.abs(np.subtract.outer(self._bins, self._bins)) <= np.maximum(
            _CLOSEST, np.add.outer(self._reaches, self._reaches)
        )
        # What lies within a stronger line may be a place where that one lingered.
        self._is_own = ~np.tril(self._overlaps, -1).any(axis=1)
        self._powers, read = _powers_in_time(signal, self._bins, self._reaches, longest)
        self.samples_read = found.samples_read + read

    def strongest(self, count: int) -> tuple[list[Course], Floats]:
        """Return the courses of the strongest lines, and the places of those that stay."""
        lines = np.flatnonzero(self._is_own[:count]).tolist()
        places = self._bins[[line for line in lines if self._stays(line)]]
        return [self._course(line) for line in lines], places

    def near(self, start: float) -> Course:
        """Return the course of the line that is meant by a start frequency."""
        distance = np.abs(self._bins - start)
        is_near = distance < LOBE + NEARNESS * abs(start) + self._reaches / _WIDTHS
        if not is_near.any():
            return Course()
        line = int(np.argmax(is_near * self._found.amplitude / (LOBE**2 + distance**2)))
        course = self._course(line)
        if course.reach == math.inf:
            return course
        return course._replace(
            length=max(course.length, CLEAR / 10 ** (self._found.snr[line] / 10))
        )

    def _course(self, line: int) -> Course:
        centre, reach, own = self._bins[line], self._reaches[line], self._powers[line]
        disturbs = (self._powers > _DISTURBING * own) @ own > _A_WHILE * own.sum()
        is_apart = ~self._overlaps[line] & ~self._sidebands(line)
        gaps = np.abs(self._bins[disturbs & is_apart & self._is_own] - centre)
        if abs(centre) > max(_CLOSEST, reach):
            gaps = np.append(gaps, abs(centre))
        # An even sweep covers its reach in the record, and may cover two lobes in a block.
        course = Course(APART / gaps.min(initial=math.inf), math.sqrt(2 * LOBE / (reach + 1)))
        if self._stays(line) and np.count_nonzero(disturbs & ~is_apart) == 1:
            return course._replace(centre=centre, reach=_CLOSEST)
        return course

    def _stays(self, line: int) -> bool:
        own = self._powers[line]
        lasts = np.mean(own > _DISTURBING * own.mean()) > _THROUGHOUT
        return bool(
            (lasts or self._found.kind[line] == "decaying") and self._reaches[line] < _CLOSEST
        )

    def _sidebands(self, line: int) -> NDArray[np.bool_]:
        """Return which lines lie in even steps on both sides of one, as modulation puts them."""
        offsets = self._bins - self._bins[line]
        step = np.abs(offsets[offsets != 0]).min(initial=math.inf)
        is_partial = 0 < self._found.harmonic[line] < 1 / (2 * NEARNESS)
        if is_partial or step == math.inf:
            return np.zeros(len(offsets), bool)
        orders = np.round(offsets / step)
        doubt = (0.1 + self._reaches + self._reaches[line]) / _WIDTHS * np.abs(orders)
        is_in_step = np.abs(offsets - orders * step) < doubt
        return np.asarray(is_in_step & ({-1, 1} <= set(orders[is_in_step])))

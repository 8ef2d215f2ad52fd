"""Lines in a spectrogram, followed from frame to frame. Frequencies are in channels."""

import copy
import itertools
import math
import statistics
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._lines.pictures.frames import BETA, LEAK

Floats = NDArray[np.float64]

# Half the window's main lobe.
LOBE = 4

# The noise floor is a median over this many frames and channels.
_CELL = (16, 64)

# Gaussian standard deviations above the noise: to go on with a line, and to begin one.
_FAINT, SOLID = 3.1, 5.6

# A line's course is judged from this many of its last points.
_MEMORY = 8

# A line that is missed in more frames than this has paused.
_LONGEST_LAPSE = 3

# What follows a pause is the same line only with this share of its mean power.
_WEAKEST_RETURN = 0.01
_WIDEST = 256


class Point(NamedTuple):
    frequency: float
    power: float
    """Summed over its channels."""
    frequency_stderr: float
    power_stderr: float
    low: int
    high: int


Ridge = dict[int, Point]
"""By frame."""


def _chi_square(blocks: float, sigmas: float) -> float:
    """Return a quantile of the mean of this many noise powers, by Wilson and Hilferty's cube."""
    return float((1 - 1 / (9 * blocks) + sigmas / (3 * math.sqrt(blocks))) ** 3)


def _floor_of(power: Floats) -> Floats:
    """Return the median power around each cell of frames, in each channel."""
    frames, channels = power.shape
    width = min(_CELL[1], channels)
    firsts = np.minimum(np.arange(0, channels, width), channels - width)
    places = firsts[:, None] + np.arange(0, width, 2)
    medians = [
        np.median(power[f : f + _CELL[0] : 2][:, places], axis=(0, 2))
        for f in np.minimum(range(0, frames, _CELL[0]), max(0, frames - _CELL[0]))
    ]
    # Between cells it goes evenly in decibels, as steeply coloured noise does.
    logs = np.log(np.maximum(medians, 1e-300))
    return np.exp([np.interp(np.arange(channels), firsts + width / 2, row) for row in logs])


def _trend(course: list[tuple[int, Point]]) -> tuple[float, float]:
    """Return where a course ends and its slope, or 0 if noise explains that, as when it fades."""
    frames, frequencies, errors = np.array(
        [(at - course[-1][0], p.frequency, p.frequency_stderr) for at, p in course[-4 * _MEMORY :]]
    ).T
    weights = 1 / (errors + np.median(errors))
    if len(frames) > 3:
        (slope, end), covariance = np.polyfit(frames, frequencies, 1, w=weights, cov=True)
        if slope**2 > SOLID**2 * covariance[0, 0]:
            return float(end), float(slope)
    return float(np.average(frequencies, weights=weights**2)), 0.0


@dataclass
class Picture:
    power: Floats
    """[frame, channel]"""
    blocks: float
    """Independent ones in a frame."""
    band: tuple[float, float]
    """No line lies outside these channels."""
    zero: int
    """The channel of the constant part, which is no line."""

    def __post_init__(self) -> None:
        self._floor = _floor_of(self.power) / _chi_square(self.blocks, 0)
        self._lane = self.band
        from_zero = np.abs(np.arange(self.power.shape[1]) - self.zero)
        self.is_constant = from_zero <= 1
        # The engine has taken out the constant's sidelobes, which leaves its rounding.
        is_beyond = from_zero >= LOBE
        tallest = self.power.max(axis=1, where=is_beyond, initial=0)
        self._leaks = 4 * LEAK * np.maximum(tallest, LEAK**2 * self.power.max(axis=1))
        self._faint, self._solid = (_chi_square(self.blocks, s) for s in (_FAINT, SOLID))
        self._is_taken = np.zeros(self.power.shape, bool)
        distances = np.arange(2 * _WIDEST + 1)
        # That of the noise in two channels, for a window that is nearly a Gaussian.
        self._correlation = np.exp(-((np.pi * distances) ** 2) / (4 * BETA + 1.5))

    def floor(self, frame: int) -> Floats:
        return np.asarray(self._floor[frame // _CELL[0]])

    def peaks(self, frame: int, low: float, high: float, is_solid: bool) -> NDArray[np.int64]:
        """Return the channels between these that stand above their neighbours and the noise."""
        low, high = max(low, self._lane[0]), min(high, self._lane[1])
        first, end = max(1, math.floor(low)), min(self.power.shape[1] - 1, math.ceil(high) + 1)
        if first >= end:
            return np.empty(0, np.int64)
        row = self.power[frame, first - 1 : end + 1]
        least = (self._solid if is_solid else self._faint) * self.floor(frame)[
            first:end
        ] + self._leaks[frame]
        return first + np.flatnonzero(
            (row[1:-1] > least) & (row[1:-1] >= row[:-2]) & (row[1:-1] > row[2:])
        )

    def _reach(self, row: Floats, floor: float, peak: int, way: int) -> int:
        """Return a line's last channel one way: where it meets the noise or another line."""
        at = peak
        while 0 <= at + way < len(row) and abs(at - peak) < _WIDEST:
            here, beyond = row[at], row[at + way]
            if (beyond > here and here < 0.3 * row[peak]) or (
                abs(at - peak) >= 2 and beyond < max(2 * floor, 1e-7 * row[peak])
            ):
                break
            at += way
        return at

    def measure(self, frame: int, peak: int) -> Point:
        """Return a line's centre and its power, which hold however it moves within the frame."""
        row, floor = self.power[frame], float(self.floor(frame)[peak])
        low, high = self._reach(row, floor, peak, -1), self._reach(row, floor, peak, 1)
        above = row[low : high + 1] - floor
        total = max(float(above.sum()), float(row[peak]) - floor)
        offsets = np.arange(low, high + 1, dtype=np.float64)
        centre = min(max(float(above @ offsets) / total, low), high)
        offsets -= centre
        sizes = np.sqrt(np.maximum(above, 0))
        alike = self._correlation[np.abs(np.subtract.outer(*[np.arange(len(above))] * 2))]
        with_line = 2 * floor * np.outer(sizes, sizes) * alike / self.blocks
        alone = (floor * alike) ** 2 / self.blocks
        # A mean frequency is a change of phase, to which only the first and last blocks add noise.
        spread = offsets @ (with_line / self.blocks + alone) @ offsets
        # What is cut off at either side is an error too.
        sides = row[max(low - 1, 0) : low + 1], row[high : high + 2]
        cut = sum(max(side.min() - 2 * floor, 0) for side in sides) + self._leaks[frame]
        return Point(
            centre,
            total,
            math.hypot(math.sqrt(max(spread, 0)), cut * (high - low) / 2) / total,
            math.hypot(math.sqrt((with_line + alone).sum()), cut),
            low,
            high,
        )

    def _first_slope(self, frame: int, point: Point) -> float:
        """Return the least slope at which like peaks lie in line in the frames beside this one."""
        ways = [way for way in (1, -1, 2, -2) if 0 <= frame + way < len(self.power)][:2]
        reach = max(4 * LOBE, self.power.shape[1] / 32)
        height = self.power[frame, point.low : point.high + 1].max()
        slopes = []
        for way in ways:
            peaks = self.peaks(frame + way, point.frequency - reach, point.frequency + reach, False)
            like = peaks[self.power[frame + way, peaks] > height / 10]
            slopes.append(
                np.array(
                    [self.measure(frame + way, peak).frequency - point.frequency for peak in like]
                )
                / way
            )
        pairs = (
            [
                (abs(a - b) + abs(a + b) / 20, (a + b) / 2)
                for a, b in itertools.product(*slopes)
                if abs(a - b) < 2 + abs(a) / 4
            ]
            if len(slopes) == 2
            else []
        )
        return float(min(pairs)[1]) if pairs else 0

    def _next_point(
        self, frame: int, last: Point, expected: float, gate: float, gap: int
    ) -> Point | None:
        points = [
            (self.measure(frame, peak), self._is_taken[frame, peak])
            for peak in self.peaks(frame, expected - gate, expected + gate, gap > 2).tolist()
        ]
        costs = [
            ((point.frequency - expected) / gate) ** 2
            + math.log(point.power / last.power) ** 2 / 16
            + is_taken
            for point, is_taken in points
        ]
        return points[int(np.argmin(costs))][0] if points else None

    def _point_after_pause(
        self, frame: int, way: int, expected: float, gate: float
    ) -> Point | None:
        """Return a line that is nobody's and lasts. Off the course it must also have just begun."""
        peaks = self.peaks(frame, expected - gate, expected + gate, True).tolist()
        for peak in sorted(peaks, key=lambda peak: abs(peak - expected)):
            before, after = (
                0 <= at < len(self.power)
                and len(self.peaks(at, peak - reach, peak + reach, True)) > 0
                for at, reach in ((frame - 2 * way, LOBE), (frame + way, gate))
            )
            if (
                after
                and not self._is_taken[frame, peak]
                and not (before and abs(peak - expected) > LOBE)
            ):
                return self.measure(frame, peak)
        return None

    def follow(self, frame: int, peak: int) -> Ridge:
        """Return the line through this peak, both ways in time."""
        ridge = {frame: self.measure(frame, peak)}
        first_slope = self._first_slope(frame, ridge[frame])
        for way in (1, -1):
            course, steps, slope = [(frame, ridge[frame])], [first_slope] * 2, first_slope
            for at in range(frame + way, len(self.power) if way > 0 else -1, way):
                last_frame, last = course[-1]
                gap = abs(at - last_frame)
                if gap <= _LONGEST_LAPSE:
                    gate = 1 + (last.high - last.low) / 2 + gap * (0.15 + abs(slope) / 3)
                    # A line that is hidden in another comes out of it on either side.
                    gate += 2 * LOBE * self._is_taken[last_frame, round(last.frequency)]
                    point = self._next_point(
                        at, last, last.frequency + slope * way * gap, gate, gap
                    )
                else:
                    if gap == _LONGEST_LAPSE + 1:
                        end, trend = _trend(course) if abs(slope) <= 1 else (last.frequency, slope)
                        least = _WEAKEST_RETURN * np.mean([p.power for p in ridge.values()])
                    gate = LOBE + gap * abs(trend) / 3
                    point = self._point_after_pause(at, way, end + trend * way * gap, gate)
                    point = point if point and point.power > least else None
                if point:
                    ridge[at] = point
                    course.append((at, point))
                    steps.append((point.frequency - last.frequency) / (at - last_frame))
                    # By a median, so that a hop to a sideband does not start a sweep.
                    slope = statistics.median(steps[-(3 if abs(slope) > 1 else _MEMORY) :])
        return {at: p for at, p in ridge.items() if self._may_lie_in_band(p)}

    def _may_lie_in_band(self, point: Point) -> bool:
        doubt = _FAINT * point.frequency_stderr
        return self.band[0] - doubt <= point.frequency <= self.band[1] + doubt

    def take(self, ridge: Ridge) -> float:
        """Mark a line's channels as taken. Return its power in those that were not."""
        gained = 0.0
        for frame, point in ridge.items():
            gained += point.power * (not self._is_taken[frame, round(point.frequency)])
            self._is_taken[frame, point.low : point.high + 1] = True
        return gained

    def strongest(self, count: int) -> list[Ridge]:
        peaks = [self.peaks(frame, *self.band, True) for frame in range(len(self.power))]
        frames, channels = (
            np.repeat(np.arange(len(peaks)), [len(p) for p in peaks]),
            np.concatenate(peaks),
        )
        order = np.argsort(-self.power[frames, channels], kind="stable")
        order = order[~self.is_constant[channels[order]]]
        found: list[tuple[float, Ridge]] = []
        # The tallest peak need not be on the strongest line, so some more are tried.
        for _ in range(3 * count + 8):
            order = order[~self._is_taken[frames[order], channels[order]]]
            if len(order) == 0:
                break
            frame, peak = int(frames[order[0]]), int(channels[order[0]])
            if (
                len(found) >= count
                and 2 * self.power[frame, peak] * len(peaks) < sorted(p for p, _ in found)[-count]
            ):
                break
            ridge = self.follow(frame, peak)
            is_lone = frame not in ridge or (
                not ridge.keys() & {frame - 1, frame + 1}
                and self.power[frame, peak] < 2 * self._solid * self.floor(frame)[peak]
            )
            power = self.take({frame: self.measure(frame, peak)} if is_lone else ridge)
            if not is_lone:
                found.append((power, ridge))
        return [ridge for _, ridge in sorted(found, key=lambda pair: -pair[0])[:count]]

    def near(self, channel: float, tolerance: float, lane: tuple[float, float]) -> Ridge:
        """Return the line that is first seen near this channel; an empty one if there is none.

        It is sought and followed only between the channels of its lane.
        """
        within = copy.copy(self)  # which shares what is taken
        within._lane = max(lane[0], self.band[0]), min(lane[1], self.band[1])
        return within._first_near(channel, tolerance)

    def _first_near(self, channel: float, tolerance: float) -> Ridge:
        for frame in range(len(self.power)):
            peaks = self.peaks(frame, channel - tolerance, channel + tolerance, True)
            peaks = (
                peaks[~self._is_taken[frame, peaks]]
                if not self._is_taken[frame, peaks].all()
                else peaks
            )
            if len(peaks):
                scores = self.power[frame, peaks] / (LOBE**2 + (peaks - channel) ** 2) ** 2
                ridge = self.follow(frame, int(peaks[np.argmax(scores)]))
                self.take(ridge)
                return ridge
        return {}

"""Lines in a spectrogram, followed from frame to frame. Frequencies are in channels."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._lines.frames import BETA, LEAK

Floats = NDArray[np.float64]

# Half the window's main lobe.
LOBE = 4

# The noise floor is a median over this many frames and channels.
_CELL = (16, 64)

# Gaussian standard deviations above the noise: to go on with a line, and to begin one.
_FAINT, _SOLID = 3.1, 5.6

# A line's course is judged from this many of its last points.
_MEMORY = 8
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
    return np.array([np.interp(np.arange(channels), firsts + width / 2, row) for row in medians])


@dataclass
class Picture:
    power: Floats
    """[frame, channel]"""
    blocks: float
    """Independent ones in a frame."""

    def __post_init__(self) -> None:
        self._floor = _floor_of(self.power) / _chi_square(self.blocks, 0)
        self._leaks = 4 * LEAK * self.power.max(axis=1)
        self._faint, self._solid = (_chi_square(self.blocks, s) for s in (_FAINT, _SOLID))
        self._is_taken = np.zeros(self.power.shape, bool)
        distances = np.arange(2 * _WIDEST + 1)
        # That of the noise in two channels, for a window that is nearly a Gaussian.
        self._correlation = np.exp(-((np.pi * distances) ** 2) / (4 * BETA + 1.5))

    def floor(self, frame: int) -> Floats:
        return np.asarray(self._floor[frame // _CELL[0]])

    def peaks(self, frame: int, low: float, high: float, is_solid: bool) -> NDArray[np.int64]:
        """Return the channels between these that stand above their neighbours and the noise."""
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
        covariance = (
            2 * floor * np.outer(sizes, sizes) * alike + (floor * alike) ** 2
        ) / self.blocks
        # What is cut off at either side is an error too.
        sides = row[max(low - 1, 0) : low + 1], row[high : high + 2]
        cut = sum(max(side.min() - 2 * floor, 0) for side in sides) + self._leaks[frame]
        return Point(
            centre,
            total,
            math.hypot(math.sqrt(max(offsets @ covariance @ offsets, 0)), cut * (high - low) / 2)
            / total,
            math.hypot(math.sqrt(covariance.sum()), cut),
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
        self, frame: int, way: int, course: list[tuple[int, Point]], slope: float
    ) -> Point | None:
        last_frame, last = course[-1]
        gap = abs(frame - last_frame)
        expected = last.frequency + slope * (frame - last_frame)
        gate = 1 + (last.high - last.low) / 2 + gap * (0.15 + abs(slope) / 3)
        best, least = None, math.inf
        for peak in self.peaks(frame, expected - gate, expected + gate, gap > 2).tolist():
            is_taken = self._is_taken[frame, peak]
            # After a pause only a line that has just begun can be this one.
            if (
                gap > 3
                and abs(peak - expected) > LOBE
                and len(self.peaks(frame - 2 * way, peak - LOBE, peak + LOBE, True))
            ):
                continue
            point = self.measure(frame, peak)
            cost = (
                ((point.frequency - expected) / gate) ** 2
                + math.log(point.power / last.power) ** 2 / 16
                + is_taken
            )
            if cost < least and (gap <= 3 or not is_taken):
                best, least = point, cost
        return best

    def follow(self, frame: int, peak: int) -> Ridge:
        """Return the line through this peak, both ways in time."""
        ridge = {frame: self.measure(frame, peak)}
        first_slope = self._first_slope(frame, ridge[frame])
        for way in (1, -1):
            course, slope = [(frame, ridge[frame])], first_slope
            for at in range(frame + way, len(self.power) if way > 0 else -1, way):
                if point := self._next_point(at, way, course, slope):
                    ridge[at] = point
                    course.append((at, point))
                    # Noise hides a slow line's slope, so that is judged over a longer time.
                    then, old = course[max(0, len(course) - 1 - (2 if abs(slope) > 1 else _MEMORY))]
                    slope = (
                        (point.frequency - old.frequency) / (at - then)
                        if len(course) > 2
                        else slope
                    )
        return ridge

    def take(self, ridge: Ridge) -> float:
        """Mark a line's channels as taken. Return its power in those that were not."""
        gained = 0.0
        for frame, point in ridge.items():
            gained += point.power * (not self._is_taken[frame, round(point.frequency)])
            self._is_taken[frame, point.low : point.high + 1] = True
        return gained

    def strongest(self, count: int, low: float, high: float, offset: float) -> list[Ridge]:
        """Return up to ``count`` lines between these channels. The one at ``offset`` is no line."""
        peaks = [self.peaks(frame, low, high, True) for frame in range(len(self.power))]
        frames, channels = (
            np.repeat(np.arange(len(peaks)), [len(p) for p in peaks]),
            np.concatenate(peaks),
        )
        order = np.argsort(-self.power[frames, channels], kind="stable")
        order = order[np.abs(channels[order] - offset) > 1]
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
            is_lone = (
                not ridge.keys() & {frame - 1, frame + 1}
                and self.power[frame, peak] < 2 * self._solid * self.floor(frame)[peak]
            )
            power = self.take({frame: ridge[frame]} if is_lone else ridge)
            if not is_lone:
                found.append((power, ridge))
        return [ridge for _, ridge in sorted(found, key=lambda pair: -pair[0])[:count]]

    def near(self, channel: float, tolerance: float) -> Ridge:
        """Return the line that is first seen near this channel; an empty one if there is none."""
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

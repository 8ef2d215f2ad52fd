"""From a layout of blocks to a picture, its ridges and their tracks."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import Frames, Start
from dsft._lines.inputs import Subject
from dsft._lines.pictures.frames import Layout, bandwidth_of, read_frames
from dsft._lines.tracks import courses, phases
from dsft._lines.tracks.between import BLOCKS_BETWEEN, Between
from dsft._lines.tracks.crossings import untangle
from dsft._lines.tracks.result import Tracks
from dsft._lines.tracks.ridges import LOBE, Floats, Picture, Ridge

# Overlapping blocks are worth this many separate ones for each of their lengths.
_INDEPENDENT_BLOCKS = 2.8


def _each_once(ridges: list[Ridge], block: int) -> list[Ridge]:
    """A complex line at Nyquist shows at both edges."""
    places = [np.median([point.frequency for point in ridge.values()]) for ridge in ridges]
    return [
        ridge
        for ridge, place in zip(ridges, places, strict=True)
        if all(abs(place - other - block) > 1 for other in places)
    ]


def _near(bins: float, per_channel: float, first: int) -> tuple[float, float]:
    """Return the channel where a line was asked for, and how far from that it may start."""
    return bins / per_channel - first, max(LOBE, courses.NEARNESS * abs(bins) / per_channel)


def _start_of(bins: float, course: courses.Course, per_channel: float, first: int) -> Start:
    centre, reach = course.centre / per_channel - first, 1 + course.reach / per_channel
    start, tolerance = _near(bins, per_channel, first)
    # Further off, a line that sweeps away may be meant.
    reach = reach if abs(start - centre) < reach else math.inf
    return start, tolerance, centre - reach, centre + reach


def _carry_to_ends(
    frequency: Floats, stderr: Floats, lateness: Floats, end: NDArray[np.bool_], near: NDArray[Any]
) -> None:
    """The blocks at an end lie further in than their points, so lines are carried on to those."""
    slopes = np.diff(frequency[:, near])
    bend, error = np.diff(slopes), stderr[:, near[1:2]]
    halfway = np.flatnonzero(end) + lateness[end] / 2 - near[1]
    slope = (
        slopes.mean(axis=1, keepdims=True) + np.where(np.abs(bend) > 10 * error, bend, 0) * halfway
    )
    frequency[:, end] -= np.nan_to_num(slope) * lateness[end]
    stderr[:, end] = np.hypot(stderr[:, end], np.nan_to_num(np.hypot(bend, error)) * lateness[end])


def _columns(ridges: list[Ridge], picture: Picture) -> Floats:
    """Return frequencies and powers, then their errors, as [line, frame]."""
    columns = np.full((4, len(ridges), len(picture.power)), np.nan)
    for line, ridge in enumerate(ridges):
        frames = sorted(ridge)
        columns[1, line] = 0
        if frames:
            columns[:, line, frames] = np.array([ridge[frame][:4] for frame in frames]).T
        off = np.flatnonzero(columns[1, line] == 0)
        nearest = np.interp(off, frames or [0], columns[0, line, frames] if frames else [0])
        channels = nearest.astype(int).clip(0, picture.power.shape[1] - 1)
        columns[3, line, off] = picture.floor(off, channels)
    return columns


class Followed:
    """The lines in blocks around some places, or with no places in a pass over all samples."""

    def __init__(
        self,
        subject: Subject,
        wanted: int | list[float],
        known: list[courses.Course],
        band: tuple[float, float],
        workers: int,
        layout: Layout,
        places: Floats | None,
    ) -> None:
        self._subject, self._wanted, self._band = subject, wanted, band
        self._workers, self._layout, self._places = workers, layout, places
        self._per_channel = len(subject.signal) / layout.block
        low, high = (edge / self._per_channel for edge in band)
        self._first = max(math.floor(low) - 2 * LOBE, 0 if subject.is_real else -layout.block)
        self._edges = np.arange(self._first, math.ceil(high) + 2 * LOBE + 2)
        self._bandwidth = bandwidth_of(layout.block)

        self.samples_read = 0
        power, _, self._phasors, _ = self._read(layout, places, self._edges, shows_phases=True)
        self._unit = power.max() or 1
        power /= self._unit
        blocks = layout.step / layout.block * _INDEPENDENT_BLOCKS if places is None else 1
        lanes = low - self._first, high - self._first
        sought = (
            wanted
            if isinstance(wanted, int)
            else [
                _start_of(*each, self._per_channel, self._first)
                for each in zip(wanted, known, strict=True)
            ]
        )
        self._picture = Picture(power, max(1, blocks), lanes, -self._first, sought)
        self.ridges = self._picture.ridges
        if isinstance(wanted, int):
            self.ridges = _each_once(self.ridges, layout.block)

    def _read(
        self,
        layout: Layout,
        places: Floats | None,
        edges: NDArray[np.int64],
        shows_phases: bool = False,
    ) -> Frames:
        signal = self._subject.signal
        starts = None if places is None else layout.starts_around(places, len(signal))
        frames = read_frames(
            signal, layout, starts, edges, self._workers, shows_phases=shows_phases
        )
        self.samples_read += frames.samples_read
        return frames

    def has_beaten(self, rng: "np.random.Generator") -> bool:
        """Return whether blocks at random places tell another story."""
        layout, wanted = self._layout, self._wanted
        if layout.frames < 2:
            return False
        count = min(BLOCKS_BETWEEN, 4 * layout.frames)
        places = (np.arange(count) + rng.random(count)) * (layout.frames - 1) / count
        centres = layout.centres[0] + places * layout.step
        power = self._read(layout._replace(frames=count), centres, self._edges).power
        between = Between(self._picture, places, power / self._unit, self._bandwidth)
        lanes = [between.lane_of(ridge) for ridge in self.ridges if ridge]
        if isinstance(wanted, int):
            if between.shows_another(lanes, len(lanes) == wanted):
                return True
        else:
            lost = (bins for bins, ridge in zip(wanted, self.ridges, strict=True) if not ridge)
            for start, reach in (_near(bins, self._per_channel, self._first) for bins in lost):
                lanes.append(between.lane(start - reach, start + reach))
        return any(map(between.differs_in, lanes))

    def _phases(self, seen: Floats, frequency: Floats, stderr: Floats) -> Floats:
        """``seen`` are the frequencies in the blocks, which may lie beside their points."""
        layout, edges, phasors = self._layout, self._edges, self._phasors
        places = layout.centres if self._places is None else self._places
        lines = np.flatnonzero(np.isfinite(frequency).any(axis=1))
        is_on = np.isfinite(frequency[lines])
        bridged = [
            np.interp(places, places[on], own[on])
            for own, on in zip(seen[lines], is_on, strict=True)
        ]
        channels = np.clip(
            np.round(np.multiply(bridged, layout.block)), edges[0], edges[-2]
        ).astype(np.int64)
        if self._places is None and len(lines):  # a pass keeps no phases
            edges = np.append(np.unique(channels), channels.max() + 1)
            phasors = self._read(layout, places, edges, shows_phases=True).phasors
        starts = layout.starts_around(places, len(self._subject.signal))
        middles = starts.astype(np.float64) + (layout.block - 1) / 2
        result = np.full(frequency.shape, np.nan)
        for i, on, there, rows in zip(lines, is_on, bridged, channels, strict=True):
            own = phasors[np.arange(layout.frames), np.searchsorted(edges, rows)]
            own = phases.at_middles(own, rows, layout.block, middles, there)
            own += np.pi * (there + frequency[i]) * (layout.centres - middles)
            result[i, on] = phases.against_mean(
                own[on], layout.centres[on], frequency[i, on], stderr[i, on]
            )
        return result

    def tracks(self, read_before: int) -> Tracks:
        subject, layout, n = self._subject, self._layout, len(self._subject.signal)
        untangle(self.ridges)
        lateness, blind_spot = np.zeros(layout.frames), 0.0
        if self._places is not None:
            middles = layout.starts_around(self._places, n) + (layout.block - 1) / 2
            lateness = (middles - self._places) / layout.step
            longest_step = np.diff(self._places).max(initial=layout.step)
            blind_spot = max(0.0, float(longest_step) - 0.7 * layout.block) / n
        channel, power, stderr, power_stderr = _columns(self.ridges, self._picture)
        channel += self._first
        seen = channel.copy()
        if len(inner := np.flatnonzero(np.abs(lateness) < 0.01)) >= 3:
            _carry_to_ends(channel, stderr, lateness, lateness >= 0.01, inner[:3])
            _carry_to_ends(channel, stderr, lateness, lateness <= -0.01, inner[-3:])
        cycles = np.clip(channel * self._per_channel, *self._band) / n
        phase = self._phases(seen / layout.block, cycles, stderr / layout.block)
        # At Nyquist a cosine and its mirror image are one peak.
        halves = np.where(layout.block / 2 - channel < 1 / 2, 1, 1 + subject.is_real)
        scale = halves * math.sqrt(self._unit / self._bandwidth)
        return Tracks(
            time=layout.centres / (subject.sample_rate or 1),
            frequency=np.clip(channel * self._per_channel, *self._band) * subject.per_bin,
            phase=phase,
            amplitude=scale * np.sqrt(power),
            frequency_stderr=stderr * self._per_channel * subject.per_bin,
            amplitude_stderr=scale * (np.sqrt(power + power_stderr) - np.sqrt(power)),
            blind_spot=blind_spot,
            n=n,
            sample_rate=subject.sample_rate,
            center_frequency=subject.center_frequency,
            samples_read=read_before + self.samples_read,
        )

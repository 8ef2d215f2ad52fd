"""Lines that are too faint for the blocks of the whole band. Each gets longer ones of its own."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from dsft._lines.inputs import Subject
from dsft._lines.pictures.frames import Layout, smooth_length
from dsft._lines.tones.api import tones_on_grid
from dsft._lines.tones.members import Line
from dsft._lines.tracks import courses
from dsft._lines.tracks.followed import Followed
from dsft._lines.tracks.result import MEASURES, Tracks
from dsft._lines.tracks.ridges import LOBE, Floats

# A line's own band reaches so many channels beyond it, to show the floor.
_CHANNELS = 64


class Faint(NamedTuple):
    subject: Subject
    band: tuple[float, float]
    layout: Layout
    """Of the blocks that were too short."""
    longest: float
    workers: int

    def completed(self, tracks: Tracks, wanted: int | list[float], band: Any, seed: int) -> Tracks:
        """Return the tracks, with any that they lack or have mostly lost, and `tones` finds."""
        count = wanted if isinstance(wanted, int) else len(wanted)
        is_held = np.isfinite(tracks.frequency).mean(axis=1) > 1 / 2
        if is_held.sum() == count or self.longest < 2 * self.layout.block:
            return tracks
        lines = tones_on_grid(self.subject, count + 20 * isinstance(wanted, list), band, seed)
        rows = {name: list(getattr(tracks, name)) for name in MEASURES}
        samples_read = tracks.samples_read + lines.samples_read
        for line in lines:
            block = self._block_for(line)
            row = self._row_for(line, rows["frequency"], wanted)
            if block < 2 * self.layout.block or row is None:
                continue
            own = self._followed(line, block)
            samples_read += own.samples_read
            before = np.isfinite(rows["frequency"][row : row + 1]).sum()
            if np.isfinite(own.frequency).sum() > before:
                for name, each in rows.items():
                    each[row : row + 1] = getattr(own, name)
        arrays: dict[str, Any] = {
            name: np.reshape(each, (-1, len(tracks.time))) for name, each in rows.items()
        }
        return dataclasses.replace(tracks, samples_read=samples_read, **arrays)

    def _block_for(self, line: Line) -> int:
        """Return the length in which it stands clear, and does not leave its lobe."""
        shares = courses.CLEAR / 10 ** (line.snr / 10), 1 / 8
        sweep = 2 * LOBE / (3 * line.width / self.subject.per_bin + 1)
        length = min(*shares, np.sqrt(sweep)) * len(self.subject.signal)
        return smooth_length(np.clip(length, 16, self.longest))

    def _row_for(self, line: Line, rows: list[Floats], wanted: int | list[float]) -> int | None:
        per_bin = self.subject.per_bin
        reach = LOBE * len(self.subject.signal) / self.layout.block * per_bin + 3 * line.width
        if isinstance(wanted, list):
            distances = np.abs(np.array(wanted) * per_bin - line.frequency)
            row = int(distances.argmin())
            is_meant = distances[row] < max(reach, courses.NEARNESS * abs(line.frequency))
            return row if is_meant and np.isfinite(rows[row]).mean() <= 1 / 2 else None
        for row, frequency in enumerate(rows):
            if np.any(np.abs(frequency - line.frequency) < reach):
                return row if np.isfinite(frequency).mean() <= 1 / 2 else None
        return len(rows) if len(rows) < wanted else None

    def _followed(self, line: Line, block: int) -> Tracks:
        subject, layout = self.subject, self.layout._replace(block=block)
        centre, spread = line.frequency / subject.per_bin, 3 * line.width / subject.per_bin
        reach = spread + _CHANNELS * len(subject.signal) / block
        band = max(self.band[0], centre - reach), min(self.band[1], centre + reach)
        course = courses.Course(centre=centre, reach=spread + LOBE * len(subject.signal) / block)
        followed = Followed(subject, [centre], [course], band, self.workers, layout, layout.centres)
        return followed.tracks(0)

"""Lines in a spectrogram, as the engine follows them. Frequencies are in channels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import FRAMES_IN_CELL, Start, find_ridges
from dsft._lines.pictures.frames import BETA

Floats = NDArray[np.float64]

# Half the window's main lobe.
LOBE = 4

# Gaussian standard deviations above the noise that begin a line.
SOLID = 5.6


class Point(NamedTuple):
    frequency: float
    power: float
    """Summed over its channels."""
    frequency_stderr: float
    power_stderr: float
    low: float
    high: float


Ridge = dict[int, Point]
"""By frame."""


class Picture:
    def __init__(
        self,
        power: Floats,
        blocks: float,
        band: tuple[float, float],
        zero: int,
        wanted: int | list[Start],
    ) -> None:
        """``power`` is [frame, channel], of so many independent ``blocks``.

        No line lies outside the band, nor is the constant part, in channel ``zero``, one.
        """
        self.power, self.band = power, band
        self.is_constant = np.abs(np.arange(power.shape[1]) - zero) <= 1
        self._floor, lines = find_ridges(power, (blocks, BETA, *band, zero), wanted)
        self.ridges: list[Ridge] = [
            dict(
                zip(
                    each[:, 0].astype(int).tolist(),
                    map(Point._make, each[:, 1:].tolist()),
                    strict=True,
                )
            )
            for each in lines
        ]

    def floor(self, frames: Any, channels: Any = slice(None)) -> Floats:
        return np.asarray(self._floor[frames // FRAMES_IN_CELL, channels])

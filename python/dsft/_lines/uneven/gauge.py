"""The power of lines that no mode stands for, as the true samples have it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import Lines
from dsft._engine.uneven import Floats
from dsft._lines.uneven import fitter, narrow
from dsft._lines.uneven.fitter import STEADY, size_of
from dsft._lines.uneven.noise import GUARD
from dsft._lines.uneven.search import Search
from dsft._lines.uneven.transform import PER_BIN

# Of noise, this share of the bins has under this share of the mean power.
_FLOOR_SHARE = 0.1
_FLOOR_REACHES = 4

_MOST_TAKEN_OUT = 4

# A mode under this share of a line's amplitude may have been fitted to one of its images.
_DOUBTFUL_SHARE = 0.2


def left_at(search: Search, bins: NDArray[Any]) -> NDArray[np.complex128]:
    """Return the transform of what the modes leave."""
    grid, low = search.seen.transform.grid, search.sampling.low
    return np.asarray(grid.take(PER_BIN * (bins - low), mode="clip"), np.complex128)


def reach_of(lines: Lines, i: int) -> int:
    """Return the bins on either side of a line that hold most of its power."""
    width = max(lines.frequency_stderr[i], lines.decay[i] / np.pi)
    return int(min(GUARD + 2 * width, (lines.last_bin[i] - lines.first_bin[i]) // 2 + 1))


class Gauge:
    def __init__(self, search: Search, lines: Lines, length: int) -> None:
        self._search, self._lines, self._length = search, lines, length

    def _powers_near(self, frequency: float, reach: int) -> Floats:
        """Return the squared amplitudes that the modes leave in the bins around a frequency."""
        bins = round(frequency) + np.arange(-reach, reach + 1)
        if self._search.sampling.is_real:
            # What a line has beyond an edge, its mirror image has inside.
            bins = bins[(bins >= 0) & (2 * bins <= self._length)]
            return np.abs(2 * left_at(self._search, bins)) ** 2
        bins = (bins + self._length // 2) % self._length - self._length // 2
        return np.abs(left_at(self._search, bins)) ** 2

    def narrow_bands(self, which: NDArray[np.intp]) -> dict[int, tuple[int, int]]:
        """Return the bins, tails included, of the tallest lines that can be taken out."""
        lines, sampling, bands = self._lines, self._search.sampling, {}
        for i in which[:_MOST_TAKEN_OUT]:
            middle, reach = round(lines.frequency[i]), reach_of(lines, i)
            half = min(self._extent_of(i) + reach, narrow.MOST_BINS // 2)
            low, high = middle - half, middle + half
            others = lines.frequency[which[which != i]]
            if (
                4 * reach <= narrow.MOST_BINS
                and sampling.low < low
                and 2 * max(high, -low) < self._length
                and not np.any((low <= others) & (others <= high))
            ):
                bands[int(i)] = low, high
        return bands

    def powers_of(self, which: NDArray[np.intp]) -> Floats:
        """Return the squared amplitudes, each measured without the images of the narrow lines."""
        bands = self.narrow_bands(which)
        if not bands:
            return np.array([self._power_of(i) for i in which])
        powers, taken = self.take_out(bands)
        result = np.array([powers[i] if i in powers else self._power_of(i) for i in which])
        self._search.add_to_samples(taken)
        return result

    def take_out(self, bands: dict[int, tuple[int, int]]) -> tuple[dict[int, float], NDArray[Any]]:
        """Take lines from the search, with any modes that fitted their images.

        Return their squared amplitudes, and their sum at the samples.
        """
        search = self._search
        sampling, modes = search.sampling, search.modes
        sides = 2 if sampling.is_real else 1
        tallest = self._lines.amplitude[list(bands)].max()
        in_doubt = (modes["freedom"] == STEADY) & (size_of(modes) < _DOUBTFUL_SHARE * tallest)
        if in_doubt.any():
            search.change(drop=in_doubt)

        powers, taken = {}, np.zeros_like(search.left)
        for i, (low, high) in bands.items():
            part = narrow.part_in_band(sampling, search.left - taken, low, high)
            noise = self._floor_at(i) * (high - low) / sampling.window.spread((high - low) // 2)
            power = sides * fitter.energy_of(part) / len(part)
            powers[i] = max(power - noise, power / (high - low))
            taken += part
        search.add_to_samples(-taken)

        shown = sides * np.abs(search.seen.transform.at(modes["frequency"]))
        is_there = in_doubt & (2 * shown > size_of(modes))
        if is_there.any():
            search.change(modes[is_there])
        return powers, taken

    def _extent_of(self, i: int) -> int:
        """Return how far a line's furthest bin is from its frequency."""
        first, last = self._lines.first_bin[i], self._lines.last_bin[i]
        below = (self._lines.frequency[i] - first + 0.5) % self._length
        return int(min(max(below, last - first - below, GUARD), self._length // 4))

    def _floor_at(self, i: int) -> float:
        """The engine takes a line's own images for noise. The true floor shows between them."""
        reach = min(_FLOOR_REACHES * self._extent_of(i), self._length // 4)
        quiet = np.quantile(self._powers_near(self._lines.frequency[i], reach), _FLOOR_SHARE)
        return float(min(self._lines.noise[i] ** 2, quiet / _FLOOR_SHARE))

    def _power_of(self, i: int) -> float:
        """Return a line's squared amplitude in the true samples, once no mode holds part of it."""
        lines, reach = self._lines, self._extent_of(i)
        powers = self._powers_near(lines.frequency[i], reach)
        spread = self._search.sampling.window.spread(reach, lines.frequency_stderr[i])
        return float(max(powers.sum() - len(powers) * self._floor_at(i), powers.max()) / spread)

    def measured(self, which: NDArray[np.intp], powers: Floats) -> Lines:
        """Return the lines, with these powers for some."""
        lines, factors = self._lines, np.ones(len(self._lines.kind))
        factors[which] = np.sqrt(powers) / lines.amplitude[which]
        # What a varying line did in the gaps is not known.
        unseen = max(0, 1 - len(self._search.left) / self._length)
        amplitude = lines.amplitude * factors
        swing = np.maximum(lines.peak_amplitude / lines.amplitude - 1, 0).clip(max=1)
        return lines._replace(
            amplitude=amplitude,
            amplitude_stderr=np.hypot(lines.amplitude_stderr, unseen * swing * amplitude / 2),
            peak_amplitude=np.maximum(lines.peak_amplitude * factors, amplitude),
        )

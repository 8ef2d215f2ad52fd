"""The lines of a record whose gaps have been filled, with the sizes that the true samples give."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import KINDS, lines_from_whole, whole_request
from dsft._engine.modes import DECAYING, Modes, Samples, fit, new_modes, plus
from dsft._engine.uneven import Floats
from dsft._lines.uneven import noise, pyramid
from dsft._lines.uneven.filling import Grid
from dsft._lines.uneven.noise import GUARD
from dsft._lines.uneven.search import Search
from dsft._lines.uneven.transform import Complexes
from dsft._lines.worth.weights import energy_of

_FEWEST_CELLS = 512


class Filled:
    def __init__(
        self, grid: Grid, rest: NDArray[Any], modes: Modes, search: Search, workers: int
    ) -> None:
        """The samples are the sum of these modes and a rest, in which the gaps are to be filled."""
        self._grid, length, mean = grid, grid.length, np.average(rest, weights=grid.worth)
        rest = grid.filled(rest - mean, search.least_gain * search.sampling.per_power)
        goal = search.goal
        record = plus(Samples(np.arange(length) / length - 0.5), rest + mean, modes)
        band = max(goal.low, 0 if grid.is_real else -length / 2), min(goal.high, length / 2)
        lines = lines_from_whole(record, whole_request(goal.lines, band, length), workers)
        # Noise is not filled in, so it seems weaker, and a line has fewer samples against it.
        self.lines = lines._replace(noise=lines.noise / grid.coverage)
        self.has_phase = (lines.width == 0) & (lines.onset == 0) & (KINDS[lines.kind] != "growing")
        widths = np.maximum(lines.width, np.abs(lines.decay) / (2 * np.pi))
        self.reach = np.minimum(GUARD + 1 + 3 * widths, length // 4).astype(np.intp)
        """The bins on either side of each line that hold its power."""
        self._record, self._rest = record, rest

    @functools.cached_property
    def _bins(self) -> Complexes:
        return self._spectrum_of(self._record)

    @functools.cached_property
    def _bins_of_rest(self) -> Complexes:
        return self._spectrum_of(self._rest)

    def _spectrum_of(self, record: NDArray[Any]) -> Complexes:
        record = record - record.mean()
        if self._grid.is_real:
            return 2 * np.fft.rfft(record, norm="forward")
        return np.fft.fft(record, norm="forward")

    def _around(self, spectrum: Complexes, frequency: float, reach: int) -> Complexes:
        bins = round(frequency) + np.arange(-reach, reach + 1)
        if self._grid.is_real:
            return np.where(
                (bins > 0) & (bins < len(spectrum)), spectrum.take(bins, mode="clip"), 0
            )
        return spectrum.take(bins, mode="wrap")

    def power_at(self, frequency: float) -> float:
        return energy_of(self._around(self._bins, frequency, 1))

    def floor_at(self, frequency: float, reach: int) -> float:
        """Return the squared amplitude that the noise within some bins would give a fitted line."""
        powers = np.abs(self._around(self._bins_of_rest, frequency, reach)) ** 2
        level = noise.medians(np.where(powers > 0, powers, np.nan))[0]
        return float(level / self._grid.coverage**2)

    def distances(self, i: int, frequencies: Floats) -> Floats:
        """Return how far these are from a line, which may cross Nyquist."""
        length = self._grid.length
        apart = (frequencies - self.lines.frequency[i] + length / 2) % length - length / 2
        return np.asarray(np.abs(apart))

    def holds(self, i: int, frequencies: Floats) -> NDArray[np.bool_]:
        """Return which lie in a line, or in its tails."""
        first, last = self.lines.first_bin[i], self.lines.last_bin[i]
        is_inside = (frequencies - first + 0.5) % self._grid.length <= last - first + 1
        return np.asarray(is_inside | (self.distances(i, frequencies) < self.reach[i]))

    def as_modes(self, which: NDArray[np.intp]) -> Modes:
        lines = self.lines
        at_middle = np.exp(1j * (lines.phase[which] + np.pi * lines.frequency[which]))
        modes = new_modes(lines.frequency[which], lines.peak_amplitude[which] * at_middle)
        modes["decay"] = lines.decay[which]
        modes["freedom"][modes["decay"] > 0] = DECAYING
        return modes

    def measure(self, which: NDArray[np.intp]) -> None:
        """Give some lines the sizes and errors that follow from the samples."""
        for i in which[~self.has_phase[which]]:
            self._measure_envelope(i)
        if len(which := which[self.has_phase[which]]):
            self._widen_errors(which)

    def _measure_envelope(self, i: int) -> None:
        """The filling fades where a line cannot be predicted, so its power beside a gap stands in.

        The error is how much the mean would depend on where the gaps lie.
        """
        lines, grid = self.lines, self._grid
        bins = self._around(self._bins, lines.frequency[i], 2 * self.reach[i])
        cells = max(len(bins), min(max(_FEWEST_CELLS, 2 * len(bins)), grid.length // 4))
        to_middles = np.exp(1j * np.pi * np.arange(len(bins)) / cells)
        powers, shares = (
            np.abs(np.fft.ifft(bins * to_middles, cells)) ** 2,
            grid.shares_taken(cells),
        )
        whole = pyramid.bridged(powers, shares)
        means = np.fft.irfft(np.fft.rfft(whole) * np.fft.rfft(shares).conj(), cells)
        factor = np.sqrt(whole.mean() / powers.mean())
        lines.amplitude[i] *= factor
        lines.amplitude_stderr[i] = np.hypot(
            factor * lines.amplitude_stderr[i], lines.amplitude[i] * means.std() / means.mean() / 2
        )
        lines.peak_amplitude[i] = max(lines.peak_amplitude[i], lines.amplitude[i])

    def _widen_errors(self, which: NDArray[np.intp]) -> None:
        lines, grid, modes = self.lines, self._grid, self.as_modes(which)
        nothing = np.zeros(len(grid.times), float if grid.is_real else complex)
        modes = fit(Samples(grid.times, grid.worth), nothing, modes, 0, steps=0).modes
        sigma = lines.noise[which] * np.sqrt(grid.worth.sum() / (2 + 2 * grid.is_real))
        # At Nyquist a cosine has no slope in its frequency, but it still lies in its own bins.
        for name, most in ("frequency", self.reach[which]), ("amplitude", np.inf), ("phase", np.pi):
            errors = getattr(lines, f"{name}_stderr")
            errors[which] = np.clip(sigma * modes[f"{name}_error"], errors[which], most)

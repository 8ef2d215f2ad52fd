"""Holds modes against the noise that their fit leaves."""

import math

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats
from dsft._lines.uneven import noise
from dsft._lines.uneven.fitter import STEADY, Modes, gains_of, size_of
from dsft._lines.uneven.noise import Noise
from dsft._lines.uneven.periodogram import Periodogram, distance, take

# A random walk is measured at so many of the lowest frequencies that no mode has taken, and is
# followed through the window from so many.
_PROBES = 10
_WALKING_BINS = 64
_LEAST_IMAGE = 0.1


class Judge:
    def __init__(
        self, seen: Periodogram, modes: Modes, white: Noise, least_gain: float, bins: float
    ) -> None:
        """Gains below ``least_gain`` are rounding. Lines are sought in so many ``bins``."""
        self._seen, self._modes, self._white = seen, modes, white
        self._least_gain, self._bins = least_gain, bins
        self._walk = self._measure_walk()

    def noise_at(self, frequencies: Floats) -> Noise:
        flanks = self._flanks(frequencies, among_modes=False)
        return self._with_walk(frequencies, self._noise_of(flanks, noise.FLANKS))

    def worth(self, modes: Modes) -> tuple[Floats, float]:
        """Return each one's evidence beyond what a fit is worth, and the least level of noise."""
        there = self._noise_of(
            self._flanks(modes["frequency"], among_modes=False), noise.FLANKS[:-1]
        )
        surplus = np.maximum(self._surplus(modes, there), self._surplus(modes, self._white))
        return surplus, float(there.level.min(initial=float(self._white.level)))

    def stand_out(self, modes: Modes) -> NDArray[np.bool_]:
        """Return which are lines, and not part of a hump, a random walk or a crowd."""
        flanks = self._flanks(modes["frequency"], among_modes=True)
        wide, near = (self._noise_of(flanks, each) for each in (noise.FLANKS[:-1], noise.FLANKS))
        # What stands out of the wide flanks is tried in only one place against the rest.
        once = -math.log(noise.FALSE_ALARM_RATE)
        gains = gains_of(modes)
        is_narrow = near.evidence(gains) > once
        over_walk = self._with_walk(modes["frequency"], wide).evidence(gains) > once + math.log(
            _PROBES
        )
        return np.asarray(is_narrow & over_walk & (self._surplus(modes, wide) > 0))

    def walk_at(self, frequencies: Floats) -> Floats:
        """Return the level that a random walk causes, there or through the window."""
        return self._walk * self._shape_of_walk(frequencies) if self._walk else 0 * frequencies

    def _shape_of_walk(self, frequencies: Floats) -> Floats:
        own = np.arange(1, _WALKING_BINS * self._seen.stride + 1)
        window = self._seen.sampling.window.at(
            frequencies[:, None] + np.stack([own, -own])[:, None]
        )
        # What leaks through the window's floor shows in the flanks.
        shares = np.abs(window) ** 2
        return np.asarray(np.sum(shares * (shares > _LEAST_IMAGE) / own**2, axis=(0, 2)))

    def _measure_walk(self) -> float:
        seen, stride = self._seen, self._seen.stride
        probes = stride * np.arange(1.0, 4 * _PROBES)
        probes = probes[distance(probes, np.abs(self._modes["frequency"])) >= stride][:_PROBES]
        gains = take(seen.by_bin, probes.astype(np.intp) - seen.sampling.low)
        if len(probes) < _PROBES or np.isnan(gains).any():
            return 0
        # The modes among them took the tallest, so the rest are not a fair sample.
        is_among = (self._modes["freedom"] == STEADY) & (
            np.abs(self._modes["frequency"]) < probes[-1]
        )

        def level_of(values: Floats) -> Floats:
            return noise.medians(np.append(values, [values.max()] * (2 * is_among.sum() - 1)))[0]

        usual = max(seen.usual_level, self._least_gain)
        if noise.medians(gains)[0] < 2 * usual or not noise.differs(
            level_of(gains) / usual, _PROBES * noise.MEDIAN_EFFICIENCY
        ):
            return 0
        return max(0, float(level_of((gains - usual * math.log(2)) / self._shape_of_walk(probes))))

    def _with_walk(self, frequencies: Floats, there: Noise) -> Noise:
        level = self.walk_at(frequencies)
        looks = np.where(level > there.level, _PROBES * noise.MEDIAN_EFFICIENCY, there.looks)
        return Noise(np.maximum(level, there.level), looks)

    def _surplus(self, modes: Modes, there: Noise) -> Floats:
        needed, gains = noise.needed_evidence(modes["frequency"], self._bins), gains_of(modes)
        return np.where(gains > self._least_gain, there.evidence(gains) - needed, -needed)

    def _noise_of(self, flanks: Floats, widths: tuple[int, ...]) -> Noise:
        spread = self._seen.sampling.window.spread
        return noise.noise_beside(flanks, widths, self._white, spread, self._least_gain / 100)

    def _flanks(self, frequencies: Floats, among_modes: bool) -> Floats:
        sampling, by_bin = self._seen.sampling, self._seen.by_bin.copy()
        if among_modes:
            modes = self._modes[self._modes["freedom"] == STEADY]
            places = np.rint(modes["frequency"] - sampling.low).astype(np.intp)
            np.add.at(
                by_bin, places.clip(0, len(by_bin) - 1), sampling.per_power * size_of(modes) ** 2
            )
        by_bin[max(0, -sampling.low) : max(0, 1 - sampling.low)] = np.nan  # the mean is gone
        distances = np.outer([-1, 1], noise.GUARD + np.arange(noise.FLANKS[0]))
        return take(
            by_bin, np.rint(frequencies - sampling.low).astype(np.intp)[:, None, None] + distances
        )

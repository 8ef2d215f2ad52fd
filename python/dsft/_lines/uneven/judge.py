"""Holds modes against the noise that their fit leaves."""

import math

import numpy as np
from numpy.typing import NDArray

from dsft._engine.modes import STEADY, Modes, gains_of, size_of
from dsft._engine.uneven import Floats
from dsft._lines.uneven import noise
from dsft._lines.uneven.noise import Noise
from dsft._lines.uneven.periodogram import Periodogram


class Judge:
    def __init__(
        self, seen: Periodogram, modes: Modes, white: Noise, least_gain: float, bins: float
    ) -> None:
        """Gains below ``least_gain`` are rounding. Lines are sought in so many ``bins``."""
        self._seen, self._modes, self._white = seen, modes, white
        self._least_gain, self._bins = least_gain, bins

    def noise_at(self, frequencies: Floats) -> Noise:
        flanks = self._flanks(frequencies, among_modes=False)
        return self._noise_of(flanks, noise.FLANKS)

    def worth(self, modes: Modes) -> tuple[Floats, float]:
        """Return each one's evidence beyond what a fit is worth, and the least level of noise."""
        there = self._noise_of(
            self._flanks(modes["frequency"], among_modes=False), noise.FLANKS[:-1]
        )
        surplus = np.maximum(self._surplus(modes, there), self._surplus(modes, self._white))
        return surplus, float(there.level.min(initial=float(self._white.level)))

    def stand_out(self, modes: Modes) -> NDArray[np.bool_]:
        """Return which are lines, and not part of a hump or a crowd."""
        flanks = self._flanks(modes["frequency"], among_modes=True)
        wide, near = (self._noise_of(flanks, each) for each in (noise.FLANKS[:-1], noise.FLANKS))
        # What stands out of the wide flanks is tried in only one place against the rest.
        is_narrow = near.evidence(gains_of(modes)) > -math.log(noise.FALSE_ALARM_RATE)
        return np.asarray(is_narrow & (self._surplus(modes, wide) > 0))

    def _surplus(self, modes: Modes, there: Noise) -> Floats:
        needed, gains = noise.needed_evidence(modes["frequency"], self._bins), gains_of(modes)
        is_seen = (
            np.minimum(gains, self._seen.sampling.per_power * size_of(modes) ** 2)
            > self._least_gain
        )
        return np.where(is_seen, there.evidence(gains) - needed, -needed)

    def _noise_of(self, flanks: Floats, widths: tuple[int, ...]) -> Noise:
        sampling = self._seen.sampling
        # A dense cluster has few looks of its own in a flank, and a fit empties those.
        least = float(self._white.level) if sampling.weights.is_lopsided else self._least_gain / 100
        return noise.noise_beside(flanks, widths, self._white, sampling.window.spread, least)

    def _flanks(self, frequencies: Floats, among_modes: bool) -> Floats:
        sampling, by_bin = self._seen.sampling, self._seen.by_bin.copy()
        if among_modes:
            modes = self._modes[self._modes["freedom"] == STEADY]
            places = np.rint(modes["frequency"] - sampling.low).astype(np.intp)
            gains = sampling.power_at(modes["frequency"]) * size_of(modes) ** 2
            np.add.at(by_bin, places.clip(0, len(by_bin) - 1), gains)
        by_bin[max(0, -sampling.low) : max(0, 1 - sampling.low)] = np.nan  # the mean is gone
        return noise.flanks_of(by_bin, frequencies - sampling.low)

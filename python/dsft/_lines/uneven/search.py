"""Prewhitening: fit the tallest peaks on the true times, subtract them, and look again.

A line's images through the gaps go with it. Peaks are fitted readily, and judged at the end.
"""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats
from dsft._lines.uneven import fitter, noise
from dsft._lines.uneven.aliases import Alias, Rivals, alike_pairs
from dsft._lines.uneven.fitter import DECAYING, PINNED, STEADY, Modes, new_modes, size_of
from dsft._lines.uneven.goal import SLOWEST, Goal
from dsft._lines.uneven.judge import Judge
from dsft._lines.uneven.noise import Noise
from dsft._lines.uneven.periodogram import Periodogram, Sampling, distance
from dsft._lines.uneven.picks import independent_peaks

_DYNAMIC_RANGE = 1e-8  # as for even times

# Modes at these frequencies take a drift out.
_DRIFT = (0.25, 0.7)

# In bins. Modes that come nearer cancel each other, to spell a change in one line.
_NEAREST = 0.25

# A peak is worth a fit if it nearly counts as a line already, and at these multiples of the rough
# level and of that just beside it.
_NEARLY = 0.8
_OVER_LEVEL = 10
_OVER_NEAR_LEVEL = 8

# With few samples, each line is much of the noise that hides the others. So many peaks are then
# fitted on trust.
_MOST_ON_TRUST = 4
_LARGE_SHARE = 0.03

_MOST_CANDIDATES = 256
_MOST_AT_ONCE = 64
_MOST_MODES = 2048
_PRODUCTS_IN_A_FIT = 2e8
_SMALLEST_BATCH = 16
_MOST_SWEEPS = 4

# With more samples, the first choice among aliases is seldom wrong, and a second search is slow.
_FEW_SAMPLES = 4096
_MOST_PAIRS = 3
_MOST_WEIGHED = 100


class Search:
    """Holds some modes, what they leave, and the periodogram of that."""

    def __init__(
        self, sampling: Sampling, values: NDArray[Any], goal: Goal, rounding: float
    ) -> None:
        """``values`` have no mean, and a size of about 1. Lines under ``rounding`` are that."""
        self.sampling, self.goal = sampling, goal
        self.modes = new_modes(0, 0, PINNED)
        self.left = values
        self.seen = Periodogram(sampling, values)
        self.least_gain = max(
            _DYNAMIC_RANGE**2 * float(self.seen.gains.max()), sampling.per_power * rounding**2
        )
        self._numbers = values.view(np.float64).size
        self._energy = fitter.energy_of(values)
        self._refuted = np.empty(0)
        self._trust = _MOST_ON_TRUST

    @property
    def white(self) -> Noise:
        looks = max(self._numbers - fitter.rows_of(self.modes), 1) / 2
        level = max(fitter.energy_of(self.left) / looks, self.least_gain / 100)
        return Noise(np.array(level), np.array(looks))

    @property
    def judge(self) -> Judge:
        return Judge(self.seen, self.modes, self.white, self.least_gain, self.goal.bins)

    @property
    def _cost(self) -> float:
        """Minus the log of the likelihood, where each mode pays for its choice of frequency."""
        free = self.modes["frequency"][self.modes["freedom"] > PINNED]
        energy = max(fitter.energy_of(self.left), self.least_gain)
        needed = noise.needed_evidence(free, self.goal.bins)
        return float(self._numbers / 2 * math.log(energy) + needed.sum())

    def try_without(self, drop: NDArray[np.bool_], add: Modes | None = None) -> bool:
        """Search again without some modes, and keep what comes of it if that is better."""
        trial = self.copy()
        trial._refuted, trial._trust = np.empty(0), _MOST_ON_TRUST
        trial.change(add, drop)
        trial.run()
        if is_better := trial._cost < self._cost - 1:
            self.adopt(trial)
        return is_better

    def copy(self) -> "Search":
        trial = copy.copy(self)
        trial.modes = self.modes.copy()
        return trial

    def adopt(self, trial: "Search") -> None:
        self.modes, self.left, self.seen = trial.modes, trial.left, trial.seen

    def run(self) -> None:
        while len(new := self._next_modes()):
            self.change(add=new)
            self._move_to_aliases()
        self._settle()

    def choose_among_aliases(self) -> None:
        """Choose again, now that all lines are known."""
        if not len(self.sampling.returns):
            return
        if len(self.left) < _FEW_SAMPLES:
            # Two aliases of a line can pass for it together, where neither would alone.
            pairs = alike_pairs(self.sampling, self.modes["frequency"][self._strongest()])
            for pair in pairs[:_MOST_PAIRS]:
                self.try_without(distance(self.modes["frequency"], pair) < _NEAREST / 2)
        if self._move_to_aliases():
            self.run()

    def aliases_in_doubt(self) -> list[Alias]:
        return self._rivals(self._strongest()).in_doubt() if len(self.sampling.returns) else []

    def _strongest(self) -> NDArray[np.intp]:
        steady = np.flatnonzero(self.modes["freedom"] == STEADY)
        return np.asarray(
            steady[np.argsort(-np.abs(self.modes["amplitude"][steady]))[:_MOST_WEIGHED]]
        )

    def _rivals(self, which: NDArray[np.intp]) -> Rivals:
        modes = self.modes[which]
        return Rivals(self.seen, modes, self.judge.noise_at(modes["frequency"]).level, self.goal)

    def _move_to_aliases(self) -> bool:
        if not len(self.sampling.returns):
            return False
        which = self._strongest()
        likelier, loses = self._rivals(which).likelier()
        if loses.any():
            self._refuted = np.append(self._refuted, self.modes["frequency"][which[loses]])
            self.change(likelier, np.isin(np.arange(len(self.modes)), which[loses]))
        return bool(loses.any())

    def change(self, add: Modes | None = None, drop: NDArray[np.bool_] | None = None) -> None:
        times = self.sampling.times
        while True:
            changed = [] if add is None else [add["frequency"]]
            if drop is not None:
                changed.append(self.modes["frequency"][drop])
                self.left = fitter.plus(times, self.left, self.modes[drop])
                self.modes = self.modes[~drop]
            self._refit(np.concatenate(changed), 1 / float(self.white.looks), add)
            add, drop = self._mend()
            if not drop.any():
                break
            self._refuted = np.append(self._refuted, self.modes["frequency"][drop])
        self.seen = Periodogram(self.sampling, self.left)

    def _settle(self) -> None:
        """Drop the modes that noise could have made, the weakest first, and finish the fit."""
        while True:
            free = np.flatnonzero(self.modes["freedom"] > PINNED)
            modes = self.modes[free]
            surplus, level = self.judge.worth(modes)
            failing = np.argsort(surplus)[: (np.sum(surplus < 0) + 1) // 2]
            if not len(failing):
                break
            self._refuted = np.append(self._refuted, modes["frequency"][failing])
            self.change(drop=np.isin(np.arange(len(self.modes)), free[failing]))
        first = self.left
        for _ in range(_MOST_SWEEPS):
            before = self.left
            batches = self._refit(None, level / 20 / float(self.white.level * self.white.looks))
            if batches == 1 or fitter.energy_of(self.left - before) < level * len(self.modes):
                break
        if fitter.energy_of(self.left - first) > level:
            self.seen = Periodogram(self.sampling, self.left)

    def _refit(self, near: Floats | None, share: float, new: Modes | None = None) -> int:
        """Fit the modes, a batch of neighbours at a time, and return the number of batches.

        If there would be several, only the modes near some frequencies are fitted.
        """
        times, known = self.sampling.times, len(self.modes)
        self.modes = self.modes if new is None else np.concatenate([self.modes, new])
        size = max(_SMALLEST_BATCH, int(math.sqrt(_PRODUCTS_IN_A_FIT / self._numbers) / 3))
        order = np.argsort(np.abs(self.modes["frequency"]), kind="stable")
        if near is not None and len(order) > size:
            is_near = distance(self.modes["frequency"][order], near) < 2 * noise.GUARD
            order = order[is_near | (self.modes["freedom"][order] == PINNED)]
        batches = np.array_split(order, -(-len(order) // size))
        is_out = np.arange(len(self.modes)) < known
        if len(batches) > 1:
            self.left = fitter.plus(times, self.left, self.modes[~is_out], -1)
            is_out[:] = True
        for batch in batches:
            values = fitter.plus(times, self.left, self.modes[batch[is_out[batch]]])
            self.modes[batch], self.left = fitter.fit(
                times, values, self.modes[batch], share, self.least_gain / 1000
            )
        self._reflect_about_nyquist()
        return len(batches)

    def _reflect_about_nyquist(self) -> None:
        """A fit may carry a line at Nyquist a little past it, and so out of the band."""
        period, frequency = self.goal.period, self.modes["frequency"]
        is_past = (period / 2 < frequency) & (frequency < period / 2 + 1)
        is_past &= ~self.goal.wants(frequency) & (period > 0)
        self.modes["frequency"][is_past] = period - frequency[is_past]
        self.modes["amplitude"][is_past] = self.modes["amplitude"][is_past].conj() * (-1) ** period

    def _mend(self) -> tuple[Modes, NDArray[np.bool_]]:
        """Return the modes to add and to drop, where the fit has led some astray."""
        modes, sampling = self.modes, self.sampling
        frequency, is_free = modes["frequency"], modes["freedom"] > PINNED
        is_slow = is_free & (np.abs(frequency) < SLOWEST)
        is_bad = is_free & ((frequency < sampling.low) | (frequency > sampling.high))
        is_bad |= (modes["freedom"] == DECAYING) & (modes["decay"] == 0)
        # Modes that cancel wherever there are samples can grow without bound.
        is_bad |= sampling.per_power * size_of(modes) ** 2 > 2 * self._energy
        order = np.argsort(frequency)
        close = np.flatnonzero(np.diff(frequency[order]) < _NEAREST)
        is_bad[np.maximum(order[close], order[close + 1])] = True
        drift = new_modes(
            _DRIFT if sampling.is_real else np.outer(_DRIFT, [1, -1]).ravel(), 0, PINNED
        )
        needs_drift = is_slow.any() and np.sum(~is_free) == 1 and self._room() > len(drift)
        return drift[: len(drift) * needs_drift], is_free & (is_bad | is_slow)

    def _room(self) -> int:
        """Return how many more modes there may be. Half of the numbers must show the noise."""
        by_samples = (self._numbers // 2 + 1 - fitter.rows_of(self.modes)) // 3
        tried = len(self.modes) + len(self._refuted) // 2
        return min(by_samples, min(3 * self.goal.lines + 40, _MOST_MODES) - tried)

    def _rank(self) -> float:
        """Return the gain below which a line can no longer be listed."""
        modes = self.modes[
            (self.modes["freedom"] > PINNED) & self.goal.wants(self.modes["frequency"])
        ]
        if len(modes) < self.goal.lines:
            return self.least_gain
        modes = modes[self.judge.stand_out(modes)]
        gains = np.sort(self.sampling.per_power * size_of(modes) ** 2)[::-1]
        return (
            float(gains[self.goal.lines - 1]) / 2
            if len(gains) >= self.goal.lines
            else self.least_gain
        )

    def _is_new(self, frequencies: Floats) -> NDArray[np.bool_]:
        known = np.append(self.modes["frequency"][1:], self._refuted)
        is_new = distance(frequencies, known) > 2 * _NEAREST
        is_outside = ~self.goal.wants(self.modes["frequency"])
        if 2 * np.sum(is_outside) > self._room() + len(self.modes):
            is_new &= self.goal.wants(frequencies)
        return np.asarray(is_new & ((frequencies > 0) | (not self.sampling.is_real)))

    def _next_modes(self) -> Modes:
        seen, most = self.seen, min(self._room(), self.goal.lines, _MOST_AT_ONCE)
        if most <= 0:
            return new_modes(())
        rank = self._rank()
        points = seen.peaks(_OVER_LEVEL, rank)[: 64 * _MOST_CANDIDATES]
        places = seen.frequency_of(points)
        level = np.minimum(seen.rough_level(places), _NEARLY * self.white.level)
        may_count = seen.gains[points] > level * noise.needed_evidence(places, self.goal.bins)
        points = points[may_count & self._is_new(places)]
        points = points[seen.gains[points] > _OVER_NEAR_LEVEL * seen.near_level(points)]
        points = points[seen.gains[points] > noise.IMAGE_MARGIN * seen.leak_at(points)]
        if not len(points) and self._trust:
            self._trust -= 1
            points = seen.peaks(0, max(rank, _LARGE_SHARE * fitter.energy_of(self.left)))
            places = seen.frequency_of(points)
            points, most = points[self._is_new(places) & (np.abs(places) > SLOWEST)], 1
            points = points[seen.gains[points] > seen.leak_at(points)]
        frequencies = seen.frequency_of(points[:_MOST_CANDIDATES])
        return independent_peaks(seen, frequencies, self.white, self.goal, most)

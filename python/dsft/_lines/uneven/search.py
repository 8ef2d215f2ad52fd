"""Prewhitening: fit the tallest peaks on the true times, subtract them, and look again.

A line's images through the gaps go with it. Peaks are fitted readily, and judged at the end.
"""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._engine.modes import (
    DECAYING,
    PINNED,
    STEADY,
    Modes,
    are_offsets,
    are_single,
    fit,
    gains_of,
    minus,
    new_modes,
    new_offsets,
    plus,
    rows_of,
    size_of,
)
from dsft._engine.uneven import Floats
from dsft._lines.uneven import noise
from dsft._lines.uneven.aliases import Alias, Rivals, alike_pairs
from dsft._lines.uneven.goal import SLOWEST, Goal
from dsft._lines.uneven.judge import Judge
from dsft._lines.uneven.noise import Noise
from dsft._lines.uneven.periodogram import Periodogram, Sampling, distance
from dsft._lines.uneven.picks import clear_peaks, independent_peaks, large_peaks
from dsft._lines.worth.scatter import Scatter
from dsft._lines.worth.weights import Weights, energy_of

_DYNAMIC_RANGE = 1e-8  # as for even times

# Modes at these frequencies take a drift out.
_DRIFT = (0.25, 0.7)

# In bins. Modes that come nearer cancel each other, to spell a change in one line.
_NEAREST = 0.25

# With few samples, each line is much of the noise that hides the others. So many peaks are then
# fitted on trust.
_MOST_ON_TRUST = 4
_LARGE_SHARE = 0.03

_MOST_AT_ONCE = 64
_MOST_MODES = 2048
_PRODUCTS_IN_A_FIT = 2e8
_SMALLEST_BATCH = 16
_MOST_SWEEPS = 4
_MOST_WEIGHINGS = 3

# Evidence that no other scatter takes away. The noise of one dense cluster can.
_BEYOND_DOUBT = 200

# With more samples, the first choice among aliases is seldom wrong, and a second search is slow.
_FEW_SAMPLES = 4096
_FEW_LOOKS = 256
_MOST_PAIRS = 3
_MOST_WEIGHED = 100


class Search:
    """Holds some modes, what they leave, and the periodogram of that."""

    def __init__(
        self,
        scatter: Scatter,
        values: NDArray[Any],
        bins: tuple[int, int],
        goal: Goal,
        rounding: float,
    ) -> None:
        """``values`` have a size of about 1, and lines under ``rounding`` are that.

        Lines are fitted in these ``bins``.
        """
        self.scatter, self.goal = scatter, goal
        self._is_real = values.dtype.kind != "c"
        self._is_rough = True
        offsets = new_offsets(scatter.samples.groups)
        weights, self.modes, self.left = scatter.fitted(values, offsets, self._is_rough)
        self.sampling = Sampling(weights, *bins, self._is_real)
        self.seen = Periodogram(self.sampling, self.left)
        self._energy = weights.energy(self.left)
        scatter.least_energy = self.least_gain = max(
            _DYNAMIC_RANGE**2 * min(float(self.seen.gains.max()), energy_of(self.left)),
            self.sampling.per_power * rounding**2,
        )
        self._refuted = np.empty(0)
        self._close_calls: tuple[Alias, ...] = ()
        self._trust = _MOST_ON_TRUST

    @property
    def weights(self) -> Weights:
        return self.sampling.weights

    @property
    def numbers(self) -> int:
        return self.weights.numbers * (2 - self._is_real)

    @property
    def white(self) -> Noise:
        looks = max(self.numbers - rows_of(self.modes, self._is_real), 1) / 2
        level = max(self.weights.energy(self.left) / looks, self.least_gain / 100)
        return Noise(np.array(level), np.array(looks))

    @property
    def judge(self) -> Judge:
        return Judge(self.seen, self.modes, self.white, self.least_gain, self.goal.bins)

    def _score(self, weights: Weights) -> float:
        """Minus the log of the likelihood, where each mode pays for its choice of frequency."""
        needed = noise.needed_evidence(
            self.modes["frequency"][are_single(self.modes)], self.goal.bins
        )
        return self.scatter.cost(self.left, self.modes[:0], weights) + float(needed.sum())

    def try_without(
        self, drop: NDArray[np.bool_], add: Modes | None = None, barred: ArrayLike = ()
    ) -> bool:
        """Search again without some modes, and keep what comes of it if that is better."""
        trial = self.copy()
        trial._is_rough = True
        trial._start_anew(add, drop, barred)
        if trial._move_to_aliases():
            trial.run()
        if is_better := trial._score(self.weights) < self._score(self.weights) - 1:
            self.adopt(trial)
        return is_better

    def copy(self) -> "Search":
        trial = copy.copy(self)
        trial.modes = self.modes.copy()
        return trial

    def adopt(self, trial: "Search") -> None:
        self.modes, self.left, self.seen = trial.modes, trial.left, trial.seen
        self.sampling = trial.sampling

    def run(self) -> None:
        while len(new := self._next_modes()):
            self.change(add=new)
            self._move_to_aliases()
        self._is_rough &= self.weights.is_rough
        self._settle()
        if self._is_rough:
            self._is_rough = False
            self._start_anew(new_modes(()))

    def _start_anew(
        self, add: Modes | None, drop: NDArray[np.bool_] | None = None, barred: ArrayLike = ()
    ) -> None:
        self._refuted, self._trust = np.array(barred, float), _MOST_ON_TRUST
        self.change(add, drop)
        self.run()

    def choose_among_aliases(self) -> None:
        """Choose again, now that all lines are known."""
        if len(self.left) < _FEW_SAMPLES:
            # Two aliases of a line can pass for it together, where neither would alone.
            firsts = self.modes["frequency"][[each[0] for each in self._lines_with_aliases()]]
            for pair in alike_pairs(self.sampling, firsts)[:_MOST_PAIRS]:
                self.try_without(distance(self.modes["frequency"], pair) < _NEAREST / 2)
            self._take_other_turns()
            self._doubt_the_first()
        if self._move_to_aliases():
            self.run()

    def _take_other_turns(self) -> None:
        """A wrong alias draws the next lines to aliases of their own, which then bear it out."""
        calls, tried = self._close_calls, np.empty(0)
        for call in calls:
            singles = np.flatnonzero(are_single(self.modes))
            place = np.flatnonzero(np.abs(self.modes["frequency"][singles] - call.line) < _NEAREST)
            has_later = len(place) and place[0] + 1 < len(singles)
            if has_later and len(tried) < _MOST_PAIRS and distance(np.array(call.other), tried) > 1:
                tried = np.append(tried, call.other)
                drop = np.isin(np.arange(len(self.modes)), singles[place[0] :])
                self.try_without(drop, new_modes(call.other))

    def _doubt_the_first(self) -> None:
        """With few samples, the tallest peak may be where the images of several lines meet."""
        is_single = are_single(self.modes)
        if self.weights.independent < _FEW_LOOKS and is_single.sum() > 1:
            self.try_without(is_single, barred=self.modes["frequency"][is_single][:1])

    def aliases_in_doubt(self) -> list[Alias]:
        return self._rivals(lines).in_doubt() if (lines := self._lines_with_aliases()) else []

    def _lines_with_aliases(self) -> list[NDArray[np.intp]]:
        """Return the modes of each of the strongest steady lines and families."""
        modes = self.modes
        firsts = np.flatnonzero((modes["freedom"] == STEADY) & (modes["order"] <= 1))
        firsts = firsts[np.argsort(-np.abs(modes["amplitude"][firsts]))]
        return [
            np.flatnonzero(modes["family"] == modes["family"][i]) if modes["order"][i] else i[None]
            for i in firsts[: _MOST_WEIGHED if len(self.sampling.returns) else 0]
        ]

    def _rivals(self, lines: list[NDArray[np.intp]]) -> Rivals:
        levels = self.judge.noise_at(self.modes["frequency"][[each[0] for each in lines]]).level
        return Rivals(self.seen, self.left, [self.modes[each] for each in lines], levels, self.goal)

    def _move_to_aliases(self) -> bool:
        lines = self._lines_with_aliases()
        if not lines:
            return False
        rivals = self._rivals(lines)
        self._close_calls += tuple(rivals.close_calls())
        if moved := rivals.likelier():
            lose = np.isin(np.arange(len(self.modes)), np.concatenate([lines[i] for i in moved]))
            self._refuted = np.append(
                self._refuted, self.modes["frequency"][lose & are_single(self.modes)]
            )
            self.change(np.concatenate(list(moved.values())), lose)
        return bool(moved)

    def change(self, add: Modes | None = None, drop: NDArray[np.bool_] | None = None) -> None:
        rounds = _MOST_WEIGHINGS
        while True:
            changed = [] if add is None else [add["frequency"]]
            if drop is not None:
                changed.append(self.modes["frequency"][drop])
                self.left = plus(self.sampling.samples, self.left, self.modes[drop])
                self.modes = self.modes[~drop]
            self._refit(np.concatenate(changed), 1 / float(self.white.looks), add)
            while rounds and self._reweigh():
                rounds -= 1
            add, drop = self._mend()
            if not drop.any():
                break
            self._refuted = np.append(self._refuted, self.modes["frequency"][drop])
        self.seen = Periodogram(self.sampling, self.left)

    def _reweigh(self) -> bool:
        weights = self.scatter.weights_for(self.left, self.modes, self._is_rough)
        if is_new := not weights.is_like(self.weights):
            self.sampling = Sampling(weights, self.sampling.low, self.sampling.high, self._is_real)
            self._refit(None, 1 / float(self.white.looks))
        return is_new

    def _surplus_in_any_noise(self, modes: Modes) -> Floats:
        """Without a mode, more scatter or shared noise may explain the samples as well."""
        lefts = [
            self.left,
            *(plus(self.sampling.samples, self.left, one) for one in modes[:, None]),
        ]
        costs = np.array([self.scatter.cost(left, self.modes, self.weights) for left in lefts])
        quiet = self.white.level / self.judge.noise_at(modes["frequency"]).level
        evidence = (costs[1:] - costs[0]) * np.maximum(quiet, 1)
        return np.asarray(evidence - noise.needed_evidence(modes["frequency"], self.goal.bins))

    def _settle(self) -> None:
        """Drop the modes that noise could have made, the weakest first, and finish the fit."""
        while True:
            free = np.flatnonzero(are_single(self.modes))
            modes = self.modes[free]
            surplus, level = self.judge.worth(modes)
            # Beside its own mirror image, a mode's size says little of what it holds.
            if (is_mirrored := np.abs(modes["frequency"] - self.goal.period / 2) < _NEAREST).any():
                surplus[is_mirrored] = self._surplus_in_any_noise(modes[is_mirrored])
            if surplus.min(initial=0) >= 0 and self.scatter.has_choices:
                is_doubted = (surplus < _BEYOND_DOUBT) | self.scatter.has_clusters
                is_doubted[is_doubted] = self._surplus_in_any_noise(modes[is_doubted]) < 0
                surplus[is_doubted] = -1 / gains_of(modes[is_doubted])
            failing = np.argsort(surplus)[: (np.sum(surplus < 0) + 1) // 2]
            if not len(failing):
                break
            self._refuted = np.append(self._refuted, modes["frequency"][failing])
            self.change(drop=np.isin(np.arange(len(self.modes)), free[failing]))
        first = self.left
        for _ in range(_MOST_SWEEPS):
            before = self.left
            batches = self._refit(None, level / 20 / float(self.white.level * self.white.looks))
            if batches == 1 or self.weights.energy(self.left - before) < level * len(self.modes):
                break
        if self.weights.energy(self.left - first) > level:
            self.seen = Periodogram(self.sampling, self.left)

    def _refit(self, near: Floats | None, share: float, new: Modes | None = None) -> int:
        """Fit the modes, a batch of neighbours at a time, and return the number of batches.

        If there would be several, only the modes near some frequencies are fitted.
        """
        samples, known = self.sampling.samples, len(self.modes)
        self.modes = self.modes if new is None else np.concatenate([self.modes, new])
        size = max(_SMALLEST_BATCH, int(math.sqrt(_PRODUCTS_IN_A_FIT / self.numbers) / 3))
        order = np.argsort(np.abs(self.modes["frequency"]), kind="stable")
        if near is not None and len(order) > size:
            is_near = distance(self.modes["frequency"][order], near) < 2 * noise.GUARD
            order = order[is_near | (self.modes["freedom"][order] == PINNED)]
        families = self.modes["family"][order] * (len(order) > size)
        batches = np.array_split(order[families == 0], -(-np.sum(families == 0) // size))
        batches += [
            np.flatnonzero(self.modes["family"] == each)
            for each in np.unique(families[families > 0])
        ]
        is_out = np.arange(len(self.modes)) < known
        if len(batches) > 1:
            self.left = minus(samples, self.left, self.modes[~is_out])
            is_out[:] = True
        for batch in batches:
            values = plus(samples, self.left, self.modes[batch[is_out[batch]]])
            self.modes[batch], self.left, _ = fit(
                samples, values, self.modes[batch], share, self.least_gain / 1000
            )
        self._reflect_about_nyquist()
        return len(batches)

    def _reflect_about_nyquist(self) -> None:
        """A fit may carry a line at Nyquist a little past it, and so out of the band."""
        period, frequency = self.goal.period, self.modes["frequency"]
        is_past = (period / 2 < frequency) & (frequency < period / 2 + 1)
        is_past &= ~self.goal.wants(frequency) & (period > 0) & are_single(self.modes)
        self.modes["frequency"][is_past] = period - frequency[is_past]
        self.modes["amplitude"][is_past] = self.modes["amplitude"][is_past].conj() * (-1) ** period

    def _mend(self) -> tuple[Modes, NDArray[np.bool_]]:
        """Return the modes to add and to drop, where the fit has led some astray."""
        modes, sampling = self.modes, self.sampling
        frequency, is_free = modes["frequency"], are_single(modes)
        is_slow = is_free & (np.abs(frequency) < SLOWEST)
        is_bad = is_free & ((frequency < sampling.low) | (frequency > sampling.high))
        is_bad |= (modes["freedom"] == DECAYING) & (modes["decay"] <= 0)
        # Modes that cancel wherever there are samples can grow without bound.
        is_bad |= sampling.per_power * size_of(modes) ** 2 > 2 * self._energy
        order = np.argsort(frequency)
        close = np.flatnonzero(np.diff(frequency[order]) < _NEAREST)
        is_bad[np.maximum(order[close], order[close + 1])] = True
        drift = new_modes(
            _DRIFT if sampling.is_real else np.outer(_DRIFT, [1, -1]).ravel(), 0, PINNED
        )
        has_drift = np.any((modes["freedom"] == PINNED) & ~are_offsets(modes))
        needs_drift = is_slow.any() and not has_drift and self._room() > len(drift)
        return drift[: len(drift) * needs_drift], is_free & (is_bad | is_slow)

    def _room(self) -> int:
        """Return how many more modes there may be. Half of the numbers must show the noise."""
        by_samples = (
            self.numbers // 2 + (not self._is_real) - rows_of(self.modes, self._is_real)
        ) // 3
        tried = 1 + int(are_single(self.modes).sum()) + len(self._refuted) // 2
        return min(by_samples, min(3 * self.goal.lines + 40, _MOST_MODES) - tried)

    def _rank(self) -> float:
        """Return the gain below which a line can no longer be listed."""
        modes = self.modes[
            (self.modes["freedom"] > PINNED) & self.goal.wants(self.modes["frequency"])
        ]
        if len(modes) < self.goal.lines:
            return self.least_gain
        modes = modes[self.judge.stand_out(modes)]
        least = np.min(self.weights.share(np.arange(1, 64)))
        gains = np.sort(least * self.sampling.per_power * size_of(modes) ** 2)[::-1]
        return (
            float(gains[self.goal.lines - 1]) / 2
            if len(gains) >= self.goal.lines
            else self.least_gain
        )

    def _is_new(self, frequencies: Floats) -> NDArray[np.bool_]:
        known = np.append(self.modes["frequency"][~are_offsets(self.modes)], self._refuted)
        is_new = distance(frequencies, known) > 2 * _NEAREST
        is_outside = ~self.goal.wants(self.modes["frequency"])
        if 2 * np.sum(is_outside) > self._room() + len(self.modes):
            is_new &= self.goal.wants(frequencies)
        return np.asarray(is_new & ((frequencies > 0) | (not self.sampling.is_real)))

    def _next_modes(self) -> Modes:
        most, rank = min(self._room(), self.goal.lines, _MOST_AT_ONCE), self._rank()
        if most <= 0:
            return new_modes(())
        seen, white = self.seen, self.white
        points = clear_peaks(seen, rank, white, self.goal)
        points = points[self._is_new(seen.frequency_of(points))]
        if not len(points) and self._trust:
            self._trust -= 1
            energy = (
                self.weights.energy(self.left) * self.weights.independent / self.weights.numbers
            )
            points, most = large_peaks(seen, max(rank, _LARGE_SHARE * energy)), 1
            points = points[self._is_new(seen.frequency_of(points))]
        return independent_peaks(seen, points, white, self.goal, most)

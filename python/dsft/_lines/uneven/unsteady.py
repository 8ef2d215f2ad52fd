"""Lines that decay or vary, or that leakage hides, where the samples are close enough to show them.

Modes that are whole lines are taken out, and the gaps are filled in what is left. Together they
make an even record without images, which the engine resolves as any other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import KINDS, Limit, Lines
from dsft._engine.modes import DECAYING, PINNED, STEADY, are_offsets, gains_of, plus, size_of
from dsft._lines.uneven import noise
from dsft._lines.uneven.filled import Filled
from dsft._lines.uneven.filling import Grid
from dsft._lines.uneven.noise import GUARD, SIGMAS, take
from dsft._lines.uneven.periodogram import distance
from dsft._lines.uneven.search import Search

_SHORTEST_GRID = 32  # that the engine resolves
_FEWEST_SAMPLES = 256
_LEAST_COVERAGE = 1 / 16

# As for even times, a mode may leave this share of its line's power.
_UNSTEADY_SHARE = 0.02

# So many modes within one line's bins only spell a line that varies.
_CROWD = 3

# A mode's own fit stands, unless what leaks through the gaps makes its noise this much louder.
_LEAKY = 4

# Of a mode's size: two equal lines in antiphase show more, unless most of the record is gaps.
_LEAST_SEEN = 0.25

_NEAR_BINS, _FAR_BINS = 16, 64

Flags = NDArray[np.bool_]


class Unsteady(NamedTuple):
    lines: Lines
    """Of the filled record."""
    listed: NDArray[np.intp]
    """Those of them that no mode stands for."""
    is_vouched: Flags
    """Which modes stand for the others."""
    is_part: Flags
    """Which modes only spell a listed line."""
    is_image: Flags
    """Which modes were fitted to what leaks through the gaps."""
    limit: Limit
    """Of the lines that the filled record may hide."""
    coverage: float
    is_complete: bool
    """Whether it spans all of the band."""


def find_unsteady(search: Search, length: int, is_on_grid: bool, workers: int) -> Unsteady | None:
    """It gives the search the modes that it lacks: decaying ones, and those that aliases hid."""
    sampling, goal = search.sampling, search.goal
    lowest = 0 if sampling.is_real else -(length // 2)
    grid = Grid(sampling.samples, length, sampling.is_real, is_on_grid)
    if (
        len(search.left) < _FEWEST_SAMPLES
        or grid.coverage < _LEAST_COVERAGE
        or length < _SHORTEST_GRID
        or not (sampling.low <= lowest and length // 2 <= sampling.high)
        or max(goal.low, -length / 2) >= min(goal.high, length / 2)
    ):
        return None
    account = _Account(search, grid, workers)
    if (trial := account.with_decays()) is not None:
        search.adopt(trial)
        search.run()
        account = _Account(search, grid, workers)
    if account.untangle():
        account = _Account(search, grid, workers)
    return account.settled()


def _left_near(search: Search, frequency: float, reach: int) -> float:
    """Return the squared amplitude of a line that would hold what the modes leave in some bins."""
    sampling = search.sampling
    bins = round(frequency) - sampling.low + np.arange(-reach, reach + 1)
    gains = np.nansum(take(search.seen.by_bin, bins))
    return float(gains / sampling.window.spread(reach) / sampling.power_at(np.array(frequency)))


def _are_cancelled(search: Search) -> Flags:
    """Return which modes their peers undo at the samples, so that they live only in the gaps."""
    modes = search.modes
    frequency, sizes = modes["frequency"], size_of(modes)
    amplitudes = modes["amplitude"] * (modes["freedom"] == STEADY)
    images = search.sampling.window.at(frequency[:, None] - frequency) * amplitudes
    seen = np.sum(images, axis=1, where=sizes < 2 * sizes[:, None])
    return np.asarray(np.real(seen * amplitudes.conj()) < _LEAST_SEEN * np.abs(amplitudes) ** 2)


def _are_whole(search: Search) -> Flags:
    """Return which modes are lines of their own, with next to nothing else in their bins."""
    modes = search.modes
    frequency = modes["frequency"]
    powers = size_of(modes) ** 2 * (modes["freedom"] > PINNED)
    reach = GUARD + 1 + np.minimum(modes["decay"], len(search.seen.by_bin)).astype(int)
    left = np.array([_left_near(search, *each) for each in zip(frequency, reach, strict=True)])
    apart = frequency[:, None] - frequency
    is_near = np.abs(apart) <= reach[:, None]
    company = np.sum(is_near & (powers > _UNSTEADY_SHARE * powers[:, None]), axis=1)
    # Modes that can stand in for each other at these times hold less than their sizes say.
    held = np.minimum(powers, gains_of(modes) / search.sampling.power_at(frequency))
    is_whole = (left < _UNSTEADY_SHARE * held) & (held > _UNSTEADY_SHARE * powers)
    is_whole &= (company < _CROWD) & ~_are_cancelled(search)
    # Under a line that they only spell, modes may be doing the same for its images.
    is_whole &= held > _UNSTEADY_SHARE * powers[~is_whole].max(initial=0)
    return np.asarray(is_whole)


class _Account:
    """Shares the lines of the filled record between the modes and the engine."""

    def __init__(self, search: Search, grid: Grid, workers: int) -> None:
        self._search, self._grid, modes = search, grid, search.modes
        is_beyond = 2 * np.abs(modes["frequency"]) > grid.length
        is_beyond |= are_offsets(modes) | (modes["order"] > 0)  # which stay out of the record too
        self._is_judged = ~is_beyond & (modes["freedom"] > PINNED)
        self._is_whole = _are_whole(search) & ~is_beyond
        left = search.weights.unshared(search.left)
        rest = plus(search.sampling.samples, left, modes[~self._is_whole & ~is_beyond])
        self._filled = Filled(grid, rest, modes[self._is_whole], search, workers)
        self._lines = self._filled.lines
        self._powers = size_of(modes) ** 2
        levels = search.judge.noise_at(modes["frequency"]).level
        self._noise = levels / search.sampling.power_at(modes["frequency"])
        self._is_measured = 2 * gains_of(modes) > levels

    def with_decays(self) -> Search | None:
        """Return the search with a mode for each decaying line, if any then fits in full."""
        decays = np.flatnonzero((KINDS[self._lines.kind] == "decaying") & (self._lines.onset == 0))
        if not len(decays):
            return None
        trial, frequencies = self._search.copy(), self._search.modes["frequency"]
        parts = [
            self._filled.distances(i, frequencies) < self._filled.reach[i] for i in decays.tolist()
        ]
        trial.change(self._filled.as_modes(decays), np.any(parts, axis=0) & self._is_judged)
        return trial if np.any(_are_whole(trial) & (trial.modes["freedom"] == DECAYING)) else None

    def untangle(self) -> bool:
        """Several aliases of a line can pass for it together. Try the filled record's instead."""
        search, modes = self._search, self._search.modes
        is_tangled = self._is_judged & (
            2 * gains_of(modes) < search.sampling.power_at(modes["frequency"]) * self._powers
        )
        steady = np.flatnonzero(self._filled.has_phase & (self._lines.decay == 0))
        places = self._lines.frequency[steady]
        if not is_tangled.any() or np.all(distance(places, modes["frequency"]) < 0.5):
            return False
        lacking = steady[distance(places, modes["frequency"][~is_tangled]) > 0.5]
        return search.try_without(is_tangled, self._filled.as_modes(lacking))

    def settled(self) -> Unsteady:
        lines, filled, coverage = self._lines, self._filled, self._grid.coverage
        frequencies = self._search.modes["frequency"]
        is_vouched, is_part = np.zeros((2, len(frequencies)), bool)
        listed, doubted = [], 0.0
        for i in range(len(lines.kind)):
            if (own := self._modes_for(i)).any():
                is_vouched |= own
                is_part |= filled.holds(i, frequencies) & ~self._is_whole & ~filled.has_phase[i]
            elif self._may_be_noise(i):
                doubted = max(doubted, lines.amplitude[i])
            else:
                listed.append(i)
                is_part |= filled.holds(i, frequencies)
        is_open = self._is_judged & ~is_vouched
        is_part &= is_open
        is_image = np.array(
            [each and self._is_image(j) for j, each in enumerate(is_open & ~is_part)]
        )
        filled.measure(np.array(listed, np.intp))
        limit = lines.limit.at_least(doubted)
        goal = self._search.goal
        is_complete = 2 * max(-goal.low, goal.high) <= self._grid.length + 1
        return Unsteady(
            lines,
            np.array(listed, np.intp),
            is_vouched,
            is_part,
            is_image,
            limit,
            coverage,
            is_complete,
        )

    def _modes_for(self, i: int) -> Flags:
        """Return the modes that give a line better than the filled record does, if any."""
        lines, modes, reach = self._lines, self._search.modes, self._filled.reach[i]
        apart, least = (
            self._filled.distances(i, modes["frequency"]),
            _UNSTEADY_SHARE * lines.amplitude[i] ** 2,
        )
        own = self._is_judged & self._is_measured & (apart < reach) & (self._powers > least)
        if self._filled.has_phase[i]:
            own &= apart < 0.5 + lines.decay[i] / 8
            own &= (modes["freedom"] == DECAYING) == (KINDS[lines.kind[i]] != "steady")
            is_clear = (self._noise < _LEAKY * lines.noise[i] ** 2) & (own.sum() == 1)
            return np.asarray(own & (self._is_whole | is_clear))
        looks = (2 * reach + 1) / self._search.sampling.window.spread(reach)
        by_chance = lines.noise[i] ** 2 * (looks + SIGMAS * np.sqrt(looks))
        is_narrow = reach < _NEAR_BINS or 2 * self._powers[own].sum() > lines.amplitude[i] ** 2
        is_few = self._is_whole[own].all() or (own.sum() < _CROWD and is_narrow)
        is_quiet = _left_near(self._search, lines.frequency[i], reach) < least + by_chance
        return np.asarray(own & is_few & is_quiet)

    def _is_image(self, j: int) -> bool:
        """Whether a mode is gone from the filled record, or is there as faint as the leakage."""
        frequency = self._search.modes["frequency"][j]
        held = self._filled.power_at(frequency) / self._grid.coverage**2
        if held < self._powers[j] / 2:
            return True
        near, far = (self._filled.floor_at(frequency, bins) for bins in (_NEAR_BINS, _FAR_BINS))
        is_lost = held < -np.log(noise.FALSE_ALARM_RATE) * near
        return bool(not self._is_whole[j] and (is_lost or self._noise[j] > _LEAKY * far))

    def _may_be_noise(self, i: int) -> bool:
        """The filling raises a chance peak, so the samples must show it too, unless they leak."""
        search, lines, reach = self._search, self._lines, self._filled.reach[i]
        place, floor = lines.frequency[i : i + 1], lines.noise[i] ** 2
        needed = noise.needed_evidence(place, search.goal.bins)[0]
        filled_in = 1 if self._filled.has_phase[i] else self._grid.coverage
        if lines.amplitude[i] ** 2 < filled_in * needed * floor:
            return True
        is_near = self._is_judged & (self._filled.distances(i, search.modes["frequency"]) < reach)
        held = _left_near(search, place[0], reach) + self._powers[is_near].sum()
        level = (search.judge.noise_at(place).level / search.sampling.power_at(place))[0]
        looks = max(1, (2 * reach + 1) / search.sampling.window.spread(reach))
        ratio = max(held / min(level, _LEAKY * floor + 1e-300) / looks, 1)
        return bool(looks * (ratio - 1 - np.log(ratio)) < needed)

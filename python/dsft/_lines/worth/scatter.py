"""Finds the likeliest covariance of the noise, from what a fit leaves."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.modes import Modes, Samples, are_offsets, fit, rows_of
from dsft._engine.uneven import Floats
from dsft._lines.worth.weights import Firsts, Weights, are_lopsided, energy_of
from dsft._lines.worth.wild import FEWEST_IN_A_GROUP, WildValues

# Minus the log of the likelihood that one more variance must save: three standard errors.
_PRICE = 3**2 / 2

_MOST_JUDGED = 2**14
_SCATTERS = 2.0 ** -np.arange(0, 40, 0.5)  # of the largest power
_SHARED = np.append(0, 2.0 ** np.arange(-4, 27, 0.5))  # of the variance of a cluster's mean
_ROUNDS = 3
_GAPS_APART = 4

# What looser clusters share is red noise, which a line's flanks and the walk allow for.
_TIGHTER = 4


class Verdict(NamedTuple):
    cost: float
    """Minus the log of the likelihood, and the price of the variances that were chosen."""
    weights: Floats | None
    firsts: Firsts | None = None
    shared: float = 0


def _clusterings(times: Floats) -> tuple[list[Firsts], int]:
    """Return the ways to join close times that are much tighter than times at random.

    There, the steps under any length are as large a share of all as such lengths cover of the span.
    They come loosest first. The number says how many reach to the one that joins most beyond that.
    """
    steps = np.diff(times)
    found: list[Firsts] = []
    loose, most = 0, 0.0
    some = steps[:: 1 + len(steps) // _MOST_JUDGED | 1]
    longest, least = float(steps.max()), float(np.min(some, where=some > 0, initial=1))
    last = len(steps)
    for gap in longest / _GAPS_APART ** np.arange(0.5, math.log(longest / least, _GAPS_APART) + 2):
        joined = np.count_nonzero(steps <= gap)
        if joined in (0, last):
            continue
        by_chance = len(steps) * np.minimum(steps, gap).sum() / steps.sum()
        if joined > _TIGHTER * by_chance:
            found.append(np.flatnonzero(np.append(True, steps > gap)))
            if joined - by_chance > most:
                loose, most = len(found), joined - by_chance
            last = int(joined)
    return found, loose


def _in_classes(totals: Floats, energies: Floats) -> tuple[Floats, Floats, Floats]:
    """Join clusters that weigh alike to a per cent. Return the counts, weights and energies."""
    classes = (64 * np.log2(totals.max() / totals)).clip(0, 2**12).astype(np.intp)
    counts, weights, sums = (np.bincount(classes, each) for each in (None, totals, energies))
    some = counts > 0
    return counts[some].astype(float), weights[some] / counts[some], sums[some].astype(float)


class Scatter:
    def __init__(self, samples: Samples, errors: Floats | None, top: float) -> None:
        """Lines reach up to ``top``. The values will have a size of about 1."""
        self.samples = samples
        self.least_energy = len(samples.times) * 1e-26
        """What is left is rounding under this."""
        self._stated = None if errors is None else errors**2
        self._clusterings, self._loose = _clusterings(samples.times)
        self.wild = WildValues(samples, self._stated, top, self._clusterings)

    @property
    def has_clusters(self) -> bool:
        return bool(self._clusterings)

    @property
    def has_choices(self) -> bool:
        return self.has_clusters or not self._are_equal

    @property
    def _are_equal(self) -> bool:
        return self._stated is None and self.samples.groups is None

    def fitted(
        self, values: NDArray[Any], modes: Modes, is_rough: bool = False
    ) -> tuple[Weights, Modes, NDArray[Any]]:
        """Return the weights that suit a fit of some pinned modes, those, and what they leave."""
        weights = Weights(self.samples)
        for last in range(_ROUNDS, -1, -1):
            modes, left, _ = fit(
                weights.samples, values, modes, 1e-3 / len(values), self.least_energy / 1e6
            )
            if not last or (better := self.weights_for(left, modes, is_rough)).is_like(weights):
                break
            weights = better
        return weights, modes, left

    def weights_for(self, left: NDArray[Any], modes: Modes, is_rough: bool) -> Weights:
        if energy_of(left) <= self.least_energy:
            return Weights(self.samples)
        is_wild = self.wild.among(left, rows_of(modes, left.dtype.kind != "c"))
        is_kept = None if is_wild is None else ~is_wild
        verdict = self._judge(
            left, modes, is_kept, self._clusterings[: self._loose if is_rough else None]
        )
        samples = self.samples._replace(weights=verdict.weights, shared=verdict.shared)
        weights = Weights(samples, verdict.firsts)
        return weights.roughly() if is_rough and verdict.shared else weights

    def cost(self, left: NDArray[Any], modes: Modes, weights: Weights) -> float:
        """Return minus the log of the likelihood in the best noise, with the same wild values."""
        is_kept = None if weights.count == len(left) else np.asarray(weights.samples.weights) > 0
        return self._judge(left, modes, is_kept, self._clusterings).cost

    def _judge(
        self,
        left: NDArray[Any],
        modes: Modes,
        is_kept: NDArray[np.bool_] | None,
        clusterings: list[Firsts],
    ) -> Verdict:
        parts = 1 + (left.dtype.kind == "c")
        kept = np.ones(len(left)) if is_kept is None else is_kept.astype(float)
        spare = max(parts * kept.sum() - rows_of(modes, parts == 1), 1)
        powers = np.abs(left) ** 2 + self.least_energy / len(left) / 100

        def weighed(powers: Floats) -> tuple[Floats, float]:
            variances, chosen = self._variances(powers * kept.sum() / spare, kept, parts)
            return kept / variances, _PRICE * chosen + spare / 2 * float(
                np.log(variances) @ kept / kept.sum()
            )

        weights, price = (kept, 0.0) if self._are_equal else weighed(powers)
        best = Verdict(
            price + spare / 2 * math.log(weights @ powers + 1e-300),
            None if self._are_equal and is_kept is None else weights,
        )
        tried = [self._in_clusters(one, left, modes, weights, spare) for one in clusterings]
        if not tried:
            return best
        verdict, powers = min(tried, key=lambda one: one[0].cost)
        for last in range(_ROUNDS, -1, -1):
            best = min(verdict._replace(cost=verdict.cost + price), best, key=lambda one: one.cost)
            if self._are_equal or not last or best.firsts is None:
                break
            # The scatter so far took in what is shared.
            weights, price = weighed(powers)
            verdict, powers = self._in_clusters(best.firsts, left, modes, weights, spare)
        return best

    def _variances(self, powers: Floats, kept: Floats, parts: int) -> tuple[Floats, int]:
        """Return the stated ones plus the scatter, and how many groups have their own."""
        count, groups = len(powers), self.samples.groups
        groups = np.zeros(count, np.int32) if groups is None else groups
        stated = np.zeros(count) if self._stated is None else self._stated
        some = np.flatnonzero(kept)
        if len(some) > _MOST_JUDGED:
            some = np.random.default_rng(0).choice(some, _MOST_JUDGED)
        some = some[np.argsort(groups[some], kind="stable")]
        present, firsts, counts = np.unique(groups[some], return_index=True, return_counts=True)
        scatters = (powers[some].max() + 1e-300) * _SCATTERS
        scatters = scatters if self._stated is None else np.append(0, scatters)
        variances = scatters[:, None] + stated[some]
        costs = np.add.reduceat(np.log(variances) + powers[some] / variances, firsts, 1) * parts / 2
        usual, own = costs.sum(axis=1).argmin(), costs.argmin(axis=0)
        # A few samples can agree with the fit by chance.
        differs = (costs[usual] - costs.min(axis=0) > _PRICE) & (
            (counts >= FEWEST_IN_A_GROUP) | (scatters[own] > scatters[usual])
        )
        chosen = np.full(groups.max() + 1, scatters[usual])
        chosen[present[differs]] = scatters[own[differs]]
        return stated + chosen[groups], int(differs.sum())

    def _in_clusters(
        self,
        firsts: Firsts,
        left: NDArray[Any],
        modes: Modes,
        weights: Floats,
        spare: float,
    ) -> tuple[Verdict, Floats]:
        """Return a shared variance, and the power that it leaves to each sample.

        It is a standard error above the likeliest, since few clusters may be all that show it.
        """
        times, parts = self.samples.times, 1 + (left.dtype.kind == "c")
        counts = np.diff(firsts, append=len(times))
        totals = np.add.reduceat(weights, firsts) + 1e-300
        means = np.add.reduceat(weights * left, firsts) / totals
        within = weights @ np.abs(left - means.repeat(counts)) ** 2 + 1e-300
        # Modes that are slow for a cluster use up the clusters' means.
        length = np.mean(times[firsts + counts - 1] - times[firsts])
        slow = modes[are_offsets(modes) | (np.abs(modes["frequency"]) * length < 0.5)]
        free = max(parts * len(firsts) - rows_of(slow, parts == 1), 0)
        # Modes can fit a few differences exactly, so it takes many to show a small variance.
        differences = parts * (len(times) - len(firsts)) - 2 * rows_of(modes, parts == 1)
        shared = _SHARED[2.0 ** np.clip(3 + differences, 3, 99) >= _SHARED] / totals.max()
        alike, weight, energy = _in_classes(totals, totals * np.abs(means) ** 2)
        growth = 1 + shared[:, None] * weight
        between = (1 / growth) @ energy
        costs = (spare * np.log(within + between) + free * np.log(growth) @ alike / len(firsts)) / 2
        best = np.flatnonzero(costs <= costs.min() + 1 / 2)[-1]
        # Where a few dense clusters would rule, it is their right to do so that must be shown.
        price = -1e-6 if are_lopsided(totals, shared[best]) else _PRICE
        pulls = shared[best] / (1 + shared[best] * totals)
        doubts = pulls * (within + between[best]) / spare * parts
        powers = np.abs(left - (pulls * totals * means).repeat(counts)) ** 2 + doubts.repeat(counts)
        return Verdict(float(costs.min()) + price, weights, firsts, float(shared[best])), powers

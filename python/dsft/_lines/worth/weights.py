"""A covariance of the noise: a variance for each sample, and one that each cluster shares."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.modes import Samples
from dsft._engine.uneven import Floats

Firsts = NDArray[np.intp]
"""The first sample of each cluster."""

# Weights that lose less than this share of a fit's precision are as good.
_SAME = 0.04

_PROBES_AN_OCTAVE = 3
_LEAST_SHARE = 1e-2


def energy_of(values: NDArray[Any]) -> float:
    return float(np.vdot(values, values).real)


def are_alike(these: Floats, those: Floats | float = 1) -> bool:
    """Return whether two sets of weights give nearly the same fit."""
    ratios = (these + 1e-30) / (those + 1e-30)
    return bool(ratios.mean() * np.mean(1 / ratios) < 1 + _SAME)


def are_lopsided(totals: Floats, shared: float) -> bool:
    """Return whether clusters of these weights would double a fit's errors, if they were taken
    to share no noise."""
    growth = 1 + shared * totals
    return bool((totals @ growth) * (totals @ (1 / growth)) > 4 * totals.sum() ** 2)


def sums_by(labels: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    sums = np.bincount(labels, values.real)
    return sums + 1j * np.bincount(labels, values.imag) if values.dtype.kind == "c" else sums


class Weights:
    """They are scaled so that a slow line has the energy that it would have with none."""

    def __init__(self, samples: Samples, firsts: Firsts | None = None) -> None:
        count, own, shared = len(samples.times), samples.weights, samples.shared
        self._firsts = firsts
        self.count = count if own is None else int(np.count_nonzero(own))
        """Of the samples that are not wild."""
        self.independent = self.count if firsts is None else len(firsts)
        self.numbers, self.is_rough = self.count, False
        """As how many values of white noise they count, and whether they come from `roughly`."""
        self.slow = own
        """What each sample counts for a line that hardly turns within a cluster."""
        clusters = None
        if firsts is not None:
            own = np.ones(count) if own is None else own
            clusters = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=count))
            totals = np.add.reduceat(own, firsts)
            self._pulls = shared / (1 + shared * totals)
            self.slow = own / (1 + shared * totals)[clusters]
        if own is not None and self.slow is not None:
            unit = float(self.slow.mean())
            own, self.slow, shared = own / unit, self.slow / unit, shared * unit
            self._pulls = self._pulls * unit if firsts is not None else np.empty(0)
        self.samples = Samples(samples.times, own, samples.groups, clusters, shared)

    @property
    def is_diagonal(self) -> bool:
        """Whether a line shows alike at every frequency, as the spectral window says."""
        return self._firsts is None and self.samples.groups is None

    @functools.cached_property
    def is_lopsided(self) -> bool:
        """Whether a few dense clusters hold most of what is known of a fast line."""
        if self._firsts is None:
            return False
        return are_lopsided(
            np.add.reduceat(np.asarray(self.samples.weights), self._firsts), self.samples.shared
        )

    def roughly(self) -> "Weights":
        """Return weights by which a cluster counts as little for a fast line as for a slow one.

        Lines that are not yet fitted pass for shared noise. The small differences within the
        clusters would then rule a fit, though those lines spoil them too.
        """
        rough = Weights(Samples(self.samples.times, self.slow, self.samples.groups))
        own = np.asarray(self.samples.weights)
        shares = (1 + self.samples.shared * own) * self.slow / np.maximum(own, 1e-300)
        rough.numbers = rough.independent = round(float(shares.sum()))
        rough.is_rough = True
        return rough

    def unshared(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the values without the noise that each cluster seems to share."""
        if self._firsts is None:
            return values
        in_common = self._pulls * np.add.reduceat(self.samples.weights * values, self._firsts)
        return np.asarray(values - in_common[self.samples.clusters])

    def weighted(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the values over the covariance."""
        own = self.samples.weights
        return values if own is None else np.asarray(own * self.unshared(values))

    def energy(self, values: NDArray[Any]) -> float:
        return max(0, float(np.vdot(values, self.weighted(values)).real))

    def is_like(self, other: "Weights") -> bool:
        if self.samples.weights is None and other.samples.weights is None:
            return True
        is_same_kind = (self.count, self.is_rough) == (other.count, other.is_rough)
        return (
            is_same_kind
            and 0.8 < self.numbers / other.numbers < 1.25
            and are_alike(self._both(), other._both())
        )

    def _both(self) -> Floats:
        if self.samples.weights is None or self.slow is None:
            return np.ones(2 * len(self.samples.times))
        return np.append(self.samples.weights, self.slow)

    def share(self, frequencies: Any) -> Any:
        """Return a line's energy there, of what `slow` gives it.

        The groups' offsets take some of a slow line, and a fast one escapes the shared noise.
        """
        if self.is_diagonal:
            return 1.0
        probes, shares = self._shares
        return np.exp(np.interp(np.log2(np.maximum(np.abs(frequencies), 1e-9)), probes, shares))

    @functools.cached_property
    def _shares(self) -> tuple[Floats, Floats]:
        times, count = self.samples.times, len(self.samples.times)
        groups = np.zeros(count, np.int32) if self.samples.groups is None else self.samples.groups
        slow = np.ones(count) if self.slow is None else self.slow
        totals = np.bincount(groups, slow) + 1e-300
        # Beyond this, all of a cluster's samples, or a group's, lie at random phases.
        steps = np.diff(times)
        top = 64 * len(totals) if self._firsts is None else 2 / np.quantile(steps[steps > 0], 0.1)
        probes = np.arange(-1, np.log2(top) + 1, 1 / _PROBES_AN_OCTAVE)
        shares = []
        for frequency in 2**probes:
            angles = (2 * np.pi * (frequency * times % 1)).astype(np.float32)
            wave = (np.cos(angles) + 1j * np.sin(angles)).astype(complex)
            wave -= wave @ slow / count
            rest = wave - (sums_by(groups, slow * wave) / totals)[groups]
            ridge = _LEAST_SHARE * count
            shares.append((self.energy(rest) + ridge) / (slow @ np.abs(wave) ** 2 + ridge))
        return probes, np.log(shares)

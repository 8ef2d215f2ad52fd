"""Other frequencies at which a line would give nearly the same samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats
from dsft._lines.uneven.fitter import Modes, new_modes
from dsft._lines.uneven.goal import SLOWEST, Goal
from dsft._lines.uneven.noise import GUARD
from dsft._lines.uneven.periodogram import TIE, Periodogram, Sampling
from dsft._lines.uneven.transform import Complexes

# The log of the odds against an alias below which it is named.
_DOUBT = 5

# Of two aliases of one line, as the window gives it.
_LEAST_PAIR_LIKENESS = 0.25


class Alias(NamedTuple):
    line: float
    other: float
    odds: float
    """The log of those against the other."""


class Rivals:
    """The aliases of some steady modes, [mode, alias], each weighed against its mode."""

    def __init__(self, seen: Periodogram, modes: Modes, levels: Floats, goal: Goal) -> None:
        sampling, self._goal = seen.sampling, goal
        self._own = frequency = modes["frequency"][:, None]

        def put_back(places: Floats) -> Complexes:
            return seen.transform.at(places) + sampling.response(
                frequency, modes["amplitude"][:, None], places
            )

        others = frequency + np.r_[sampling.returns, -sampling.returns]
        others = np.abs(others) if sampling.is_real else others
        self._others = others = sampling.climb(put_back, others.clip(sampling.low, sampling.high))
        self._amplitudes, gains = sampling.solve(others, put_back(others))
        own = sampling.solve(frequency, put_back(frequency))[1]
        is_other = (np.abs(others - frequency) > 0.5) & (np.abs(others) > SLOWEST)
        is_other &= (others > sampling.low + 1) & (others < sampling.high - 1)
        self._lost = np.where(
            is_other, (own - gains) / np.maximum(levels[:, None], TIE * own), np.inf
        )
        self._odds = self._lost + goal.handicap(others) - goal.handicap(frequency)

    def likelier(self) -> tuple[Modes, NDArray[np.bool_]]:
        """Return the aliases that are likelier than their modes, and which modes those are."""
        best = np.arange(len(self._own)), self._odds.argmin(axis=1)
        loses = self._odds[best] < -0.1
        return new_modes(self._others[best][loses], self._amplitudes[best][loses]), loses

    def in_doubt(self) -> list[Alias]:
        is_close = (np.minimum(self._lost, self._odds) < _DOUBT) & self._goal.wants(self._others)
        odds = np.where(is_close, self._odds, np.inf)
        return [
            Alias(float(self._own[i, 0]), float(self._others[i, j]), float(odds[i, j]))
            for i, j in enumerate(odds.argmin(axis=1))
            if is_close[i, j]
        ]


def alike_pairs(sampling: Sampling, frequencies: Floats) -> Floats:
    """Return the pairs that could be two aliases of one line, the most alike first."""
    pairs = frequencies[np.transpose(np.triu_indices(len(frequencies), 1))]
    apart = pairs @ np.array([[1, 1], [-1, 1]])[:, : 1 + sampling.is_real]
    likeness = np.abs(sampling.window.at(apart)).max(axis=1) * (np.abs(apart[:, 0]) > GUARD)
    order = np.argsort(-likeness, kind="stable")
    return np.asarray(pairs[order[likeness[order] > _LEAST_PAIR_LIKENESS]])

"""Other frequencies at which a line would give nearly the same samples."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.modes import Fit, Modes, fit, new_family, new_modes, new_offsets, plus
from dsft._engine.uneven import Floats
from dsft._lines.uneven.goal import SLOWEST, Goal
from dsft._lines.uneven.noise import GUARD
from dsft._lines.uneven.periodogram import TIE, Periodogram, Sampling, distance
from dsft._lines.uneven.transform import Complexes

# The log of the odds against an alias below which it is named.
_DOUBT = 5

_MOST_FITTED = 4

# A line in doubt is tried as a waveform of so many harmonics, which must gain this much.
_WAVEFORM, _ITS_PRICE = 3, 7
_HIGHEST_ORDER = 8

# Of two aliases of one line, as the window gives it.
_LEAST_PAIR_LIKENESS = 0.25


class Alias(NamedTuple):
    line: float
    other: float
    odds: float
    """The log of those against the other."""


class Rivals:
    """Weighs the aliases of some lines, the strongest first. The arrays are [line, alias].

    A line is a steady mode, or a family that starts with it.
    """

    def __init__(
        self, seen: Periodogram, left: NDArray[Any], lines: list[Modes], levels: Floats, goal: Goal
    ) -> None:
        self._sampling = sampling = seen.sampling
        self._left, self._lines, self._goal = left, lines, goal
        modes = np.concatenate([each[:1] for each in lines])
        self._own = frequency = modes["frequency"][:, None]

        def put_back(places: Floats) -> Complexes:
            response = sampling.response(frequency, modes["amplitude"][:, None], places)
            return seen.transform.at(places) + response

        returns = np.outer(sampling.returns, [1, -1]).ravel()
        others = np.abs(frequency + returns) if sampling.is_real else frequency + returns
        self._others = others = sampling.climb(put_back, others.clip(sampling.low, sampling.high))
        self._amplitudes, gains = sampling.solve(others, put_back(others))
        own = sampling.solve(frequency, put_back(frequency))[1]
        is_other = (np.abs(others - frequency) > 0.5) & (np.abs(others) > SLOWEST)
        is_other &= (others > sampling.low + 1) & (others < sampling.high - 1)
        lost = np.where(is_other, own - gains, np.inf)
        for i, line in enumerate(lines):
            # With harmonics, groups or shared noise the window is only a guide.
            if len(line) > 1:
                lost[i] = self._fitted(i, np.flatnonzero(is_other[i]))
            elif not sampling.weights.is_diagonal:
                lost[i] = self._fitted(i, np.argsort(lost[i])[: np.sum(lost[i] < own[i] / 2)])
        self._lost = lost / np.maximum(levels[:, None], TIE * own)
        self._odds = self._lost + goal.handicap(others) - goal.handicap(frequency)
        if len(lines[0]) == 1 and self._odds[0].min() < _DOUBT:
            self._weigh_as_waveforms(
                np.argsort(self._odds[0])[: np.sum(self._odds[0] < 2 * _DOUBT)]
            )
        # A harmonic of a stronger line has had few places to choose from.
        multiples = frequency * np.arange(2, _HIGHEST_ORDER + 1)
        places = enumerate(np.hstack([frequency, others]))
        is_harmonic = np.array([distance(each, multiples[:i].ravel()) < 0.5 for i, each in places])
        spared = is_harmonic * np.log(np.abs(frequency) / _HIGHEST_ORDER + 1)
        self._odds += spared[:, :1] - spared[:, 1:]
        self._follows = is_harmonic[:, :1]

    def _moved(self, i: int, j: int) -> Modes:
        line = self._lines[i]
        if len(line) == 1:
            return new_modes(self._others[i, j], self._amplitudes[i, j])
        return new_family(self._others[i, j], line["order"], line["family"][0])

    def _fit(self, values: NDArray[Any], modes: Modes) -> Fit:
        samples = self._sampling.samples
        return fit(
            samples, values, np.append(modes, new_offsets(samples.groups)), 0.1 / len(values)
        )

    def _fitted(self, i: int, closest: NDArray[np.intp]) -> Floats:
        """Return the energy that each alias leaves beyond the line's own."""
        values = plus(self._sampling.samples, self._left, self._lines[i])
        lost = np.full(len(self._others[i]), np.inf)
        own = self._fit(values, self._lines[i]).energy if len(closest) else 0
        for j in closest[:_MOST_FITTED]:
            other = self._fit(values, self._moved(i, j))
            self._others[i, j], lost[j] = other.modes["frequency"][0], other.energy - own
        return np.where(np.abs(self._others[i] - self._own[i]) > 0.5, lost, np.inf)

    def _weigh_as_waveforms(self, closest: NDArray[np.intp]) -> None:
        """What the strongest line leaves may be its harmonics, which suit one alias best."""
        closest, weights = closest[:_MOST_FITTED], self._sampling.weights
        values = plus(self._sampling.samples, self._left, np.concatenate(self._lines[:_WAVEFORM]))
        orders, support = np.arange(1, _WAVEFORM + 1), []
        for place in np.append(self._own[0], self._others[0, closest]):
            pure = self._fit(values, new_modes(place))
            shaped = self._fit(values, new_family(pure.modes["frequency"][0], orders))
            gain = np.log((pure.energy + 1e-300) / (shaped.energy + 1e-300))
            support.append(np.logaddexp(0, (weights.count / 2 - _WAVEFORM - 1) * gain - _ITS_PRICE))
        self._odds[0, closest] += support[0] - np.array(support[1:])

    def likelier(self) -> dict[int, Modes]:
        """Return the aliases that are likelier than their lines, by the lines' numbers."""
        best = self._odds.argmin(axis=1)
        return {i: self._moved(i, j) for i, j in enumerate(best) if self._odds[i, j] < -0.1}

    def close_calls(self) -> list[Alias]:
        """Return each line's likeliest alias, if lines that are still to come could favour it."""
        best = self._odds.argmin(axis=1)
        return [
            Alias(float(self._own[i, 0]), float(self._others[i, j]), float(self._odds[i, j]))
            for i, j in enumerate(best)
            if 0 < self._odds[i, j] < 2 * _DOUBT and len(self._lines[i]) == 1
        ]

    def in_doubt(self) -> list[Alias]:
        is_close = (np.minimum(self._lost, self._odds) < _DOUBT) & self._goal.wants(self._others)
        odds = np.where(is_close & ~self._follows, self._odds, np.inf)
        return [
            Alias(float(self._own[i, 0]), float(self._others[i, j]), float(odds[i, j]))
            for i, j in enumerate(odds.argmin(axis=1))
            if odds[i, j] < np.inf
        ]


def alike_pairs(sampling: Sampling, frequencies: Floats) -> Floats:
    """Return the pairs that could be two aliases of one line, the most alike first."""
    pairs = frequencies[np.transpose(np.triu_indices(len(frequencies), 1))]
    apart = pairs @ np.array([[1, 1], [-1, 1]])[:, : 1 + sampling.is_real]
    likeness = np.abs(sampling.window.at(apart)).max(axis=1) * (np.abs(apart[:, 0]) > GUARD)
    order = np.argsort(-likeness, kind="stable")
    return np.asarray(pairs[order[likeness[order] > _LEAST_PAIR_LIKENESS]])

"""Which of a periodogram's peaks are worth a fit, none being the image of another."""

import numpy as np
from numpy.typing import NDArray

from dsft._engine.modes import Modes, new_modes
from dsft._lines.uneven.goal import SLOWEST, Goal
from dsft._lines.uneven.noise import GUARD, IMAGE_MARGIN, Noise, needed_evidence
from dsft._lines.uneven.periodogram import TIE, Periodogram

# A peak is worth a fit if it nearly counts as a line already, and at these multiples of the rough
# level and of that just beside it.
_NEARLY = 0.8
_OVER_LEVEL = 10
_OVER_NEAR_LEVEL = 8

_MOST_CANDIDATES = 256

Points = NDArray[np.intp]


def clear_peaks(seen: Periodogram, least: float, white: Noise, goal: Goal) -> Points:
    """Return those that may be lines of more than the ``least`` gain, the tallest first."""
    points = seen.peaks(_OVER_LEVEL, least, 64 * _MOST_CANDIDATES)
    places = seen.frequency_of(points)
    level = np.minimum(seen.rough_level(places), _NEARLY * white.level)
    points = points[seen.gains[points] > level * needed_evidence(places, goal.bins)]
    points = points[seen.gains[points] > _OVER_NEAR_LEVEL * seen.near_level(points)]
    return np.asarray(points[seen.gains[points] > IMAGE_MARGIN * seen.leak_at(points)])


def large_peaks(seen: Periodogram, least: float) -> Points:
    """Return the tallest that are neither drift nor images, however loud the rest is."""
    points = seen.peaks(0, least, 2 * _MOST_CANDIDATES)
    points = points[np.abs(seen.frequency_of(points)) > SLOWEST]
    return np.asarray(points[seen.gains[points] > seen.leak_at(points)])


def independent_peaks(
    seen: Periodogram, points: Points, white: Noise, goal: Goal, most: int
) -> Modes:
    """Return those that keep their height when the taller ones are taken out."""
    sampling = seen.sampling
    if not len(points):
        return new_modes(())
    frequencies = sampling.climb(seen.transform.at, seen.frequency_of(points[:_MOST_CANDIDATES]))
    means, solve = seen.transform.at(frequencies), sampling.solver(frequencies)
    first = solve(means)[1]
    level = np.minimum(seen.rough_level(frequencies), white.level - first.max() / white.looks)
    handicap = np.maximum(level, TIE * first) * goal.handicap(frequencies)
    # Far below these, a peak that is not among them may be the line, and they its images.
    least = 0.7 * first.min()
    is_open = np.ones(len(first), bool)
    picked: list[tuple[float, complex]] = []
    for _ in range(2 * most):
        amplitudes, gains = solve(means)
        is_open &= gains >= least
        if not is_open.any() or len(picked) == most:
            break
        best = np.argmax(np.where(is_open, gains - handicap, -np.inf))
        if first[best] / 2 < gains[best] < 2 * first[best]:
            picked.append((frequencies[best], amplitudes[best]))
        is_open &= np.abs(frequencies - frequencies[best]) > GUARD
        means = means - sampling.response(frequencies[best], amplitudes[best], frequencies)
    return new_modes([each[0] for each in picked], [each[1] for each in picked])

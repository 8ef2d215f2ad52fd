"""Which of a periodogram's peaks can be fitted at once, none being the image of another."""

import numpy as np

from dsft._engine.uneven import Floats
from dsft._lines.uneven.fitter import Modes, new_modes
from dsft._lines.uneven.goal import Goal
from dsft._lines.uneven.noise import GUARD, Noise
from dsft._lines.uneven.periodogram import TIE, Periodogram


def independent_peaks(
    seen: Periodogram, frequencies: Floats, white: Noise, goal: Goal, most: int
) -> Modes:
    """Return those that keep their height when the taller ones are taken out."""
    sampling = seen.sampling
    if not len(frequencies):
        return new_modes(())
    frequencies = sampling.climb(seen.transform.at, frequencies)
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

"""The noise beside a line, and what a line must hold to be told from it.

A *gain* is the energy that fitting a line takes out of the samples. In noise it follows an
exponential law, whose mean is the noise's *level*. That is known from so many independent *looks*.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats

FALSE_ALARM_RATE = 1e-3
SIGMAS = 3

IMAGE_MARGIN = 3
"""An image may seem this many times the power that the window gives it."""

FAINTEST_MEMBER = 3
"""Of a family that was found as a whole, in levels of the noise, which reaches it once in 20."""

GUARD = 2
"""Nearer bins belong to the line."""
FLANKS = (1024, 256, 32, 5)

MEDIAN_EFFICIENCY = 0.5
_FEWEST_LOOKS = 2

# A peak falls between bins, so each has about this many chances to reach the height of a line.
_TRIES_PER_BIN = 4


class Noise(NamedTuple):
    level: Floats
    looks: Floats

    def evidence(self, gains: Floats) -> Floats:
        """Return minus the log of the chance that noise gains as much at one frequency."""
        return np.asarray(self.looks * np.log1p(gains / self.level / self.looks))


def needed_evidence(frequencies: Floats, bins: float) -> Floats:
    """Half of the false alarms are spread evenly over the bins, and half over their octaves."""
    bins = max(bins, 8)
    places = np.minimum(bins, np.maximum(np.abs(frequencies), 1) * math.log(bins))
    return np.asarray(np.log(2 * _TRIES_PER_BIN * places / FALSE_ALARM_RATE))


def medians(gains: Floats) -> tuple[Floats, Floats]:
    """Return the level of noise along the last axis, and the count of values that are not NaN."""
    counts = np.sum(~np.isnan(gains), axis=-1)
    middle = np.maximum(np.stack([(counts - 1) // 2, counts // 2], axis=-1), 0)
    levels = np.take_along_axis(np.sort(gains), middle, -1).mean(axis=-1) / math.log(2)
    return np.nan_to_num(levels), counts.astype(np.float64)


def take(values: NDArray[Any], places: NDArray[Any]) -> Floats:
    """Return NaN for a place beyond the ends."""
    is_inside = (places >= 0) & (places < len(values))
    return np.where(is_inside, values.take(places, mode="clip").astype(np.float64), np.nan)


def flanks_of(by_bin: NDArray[Any], places: Floats, width: int = FLANKS[0]) -> Floats:
    distances = np.outer([-1, 1], GUARD + np.arange(width))
    return take(by_bin, np.rint(places).astype(np.intp)[:, None, None] + distances)


def noise_beside(
    flanks: Floats,
    widths: tuple[int, ...],
    white: Noise,
    spread: Callable[[int], float],
    least: float,
) -> Noise:
    """Return the noise between the gains ``flanks[line, side, distance - GUARD]``.

    It is that of white noise, unless the louder flank says otherwise beyond chance. Each narrower
    flank may overrule the last, and the two narrowest, together, only upward.
    """
    level, looks = (np.full(len(flanks), figure) for figure in white)
    for width in widths:
        is_narrowest = width == FLANKS[-1]
        sides = (
            flanks[..., :width].reshape(-1, 1, 2 * width) if is_narrowest else flanks[..., :width]
        )
        levels, counts = medians(sides)
        all_looks = MEDIAN_EFFICIENCY * counts / spread(width + GUARD)
        louder = (
            np.arange(len(flanks)),
            np.where(all_looks >= _FEWEST_LOOKS, levels, -1).argmax(axis=1),
        )
        own, own_looks = (
            np.maximum(levels[louder], least),
            np.minimum(all_looks[louder], white.looks),
        )
        may_fall = not is_narrowest and own_looks > 4 * _FEWEST_LOOKS
        rules = (
            differs(own / level, own_looks)
            & (own_looks >= _FEWEST_LOOKS)
            & ((own > level) | may_fall)
        )
        level[rules], looks[rules] = own[rules], own_looks[rules]
    return Noise(level, looks)


def differs(ratio: Floats, looks: Floats | float) -> NDArray[np.bool_]:
    """Return whether noise that has so many looks is hardly that many times its level by chance."""
    return np.asarray(looks * (ratio - 1 - np.log(ratio)) > SIGMAS**2 / 2)

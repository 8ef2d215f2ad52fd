"""Smoothing at every scale at once, by cells that are each twice as wide as the last."""

import math

import numpy as np

from dsft._engine.uneven import Floats

# Each cell of `_halved` averages about this many independent values for each place that it spans.
_LOOKS_PER_PLACE = 1.8


def _halved(cells: Floats) -> Floats:
    padded, size = np.r_[cells[0], cells, cells[-1], cells[-1]], len(cells) + len(cells) % 2
    outer, inner = padded[0:size:2] + padded[3::2], padded[1:size:2] + padded[2 : size + 2 : 2]
    return np.asarray((outer + 3 * inner) / 8)


def _doubled(cells: Floats, size: int) -> Floats:
    finer = np.repeat(0.75 * cells, 2)
    finer[0::2] += 0.25 * np.r_[cells[0], cells[:-1]]
    finer[1::2] += 0.25 * np.r_[cells[1:], cells[-1]]
    return finer[:size]


def _levels(cells: Floats) -> list[Floats]:
    levels = [cells]
    while len(levels[-1]) > 1:
        levels.append(_halved(levels[-1]))
    return levels


def denoised(powers: Floats, looks: float) -> Floats:
    """Return a periodogram's mean, with only such detail as chance does not explain.

    Each of its bins has so many ``looks``, which is under 1 if they are not independent.
    """
    levels = _levels(powers)
    logs = np.log(levels[-1])
    for depth in reversed(range(1, len(levels) - 1)):
        logs = _doubled(logs, len(levels[depth]))
        detail = np.log(levels[depth]) - logs
        evidence = max(1, looks * _LOOKS_PER_PLACE * 2**depth) * (np.expm1(detail) - detail)
        by_chance = 2 + 0.6 * math.log(len(detail))  # in a few cells of a level
        logs += detail * np.clip(2 * evidence / by_chance - 1, 0, 1)
    return np.asarray(np.exp(_doubled(logs, len(powers))))


def bridged(values: Floats, weights: Floats) -> Floats:
    """Return values that are known by a weight of 0 to 1, with the rest from the nearest known."""
    sums, shares = _levels(weights * values), _levels(weights)
    whole = sums[-1] / shares[-1]
    for own, share in zip(sums[-2::-1], shares[-2::-1], strict=True):
        whole = own + (1 - share) * _doubled(whole, len(own))
    return whole

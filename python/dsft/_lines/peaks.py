"""Which peaks are lines of their own, and which are noise or part of a stronger line."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._lines.bins import MAIN_LOBE, Bins, offset_from_sizes, response

# A line stands this far (16 dB) above the median on each side. Noise almost never does.
PROMINENCE = 6

# A phase computed in doubles has rounding errors that make spurs up to about this size (-160 dB).
DYNAMIC_RANGE = 1e-8

# The background is taken between a third of a radius and the whole. A line that drifts or decays
# is broad, and stands out only at a larger radius, within which nothing may be stronger.
_FIRST_RADIUS = 16
_RADIUS_STEP = 3
_BACKGROUND = np.linspace(1 / 3, 1, 12)

# In a comb there is no background to see, but three bins that fit a steady tone this well are one.
_STEADY_MISFIT = 2e-3

# Anything slower is a drift of the offset.
_FEWEST_CYCLES = 2

# Bins this near a stronger peak may be its skirt, just under the detection limit.
_SKIRT = 200


class Peaks(NamedTuple):
    """Strongest first."""

    position: NDArray[np.int64]
    radius: NDArray[np.int64]


def find_lines(bins: Bins) -> Peaks:
    k = bins.indices
    sizes = np.abs(bins.values)
    if len(k):
        is_peak = (sizes >= np.abs(bins.at(k - 1))) & (sizes > np.abs(bins.at(k + 1)))
        # Of a real signal, the bins next to the middle are twins, and so are equal.
        is_peak |= bins.is_real & (2 * k + 1 == bins.n) & (sizes >= np.abs(bins.at(k - 1)))
        is_peak &= (
            (sizes > DYNAMIC_RANGE) & (sizes > 3 * bins.errors) & (bins.gap(k, 0) >= _FEWEST_CYCLES)
        )
        k, sizes = k[is_peak], sizes[is_peak]
    if not len(k):
        return Peaks(k, k)

    room = _distance_to_stronger(k, sizes, bins.n)
    unknown = np.where(bins.is_full | (room < _SKIRT), bins.limit, bins.noise)
    radius = np.where(_is_steady(bins, k), _FIRST_RADIUS, 0)
    trial = _FIRST_RADIUS
    undecided = np.flatnonzero((radius == 0) & (room > MAIN_LOBE))
    while len(undecided):
        reach = np.round(max(min(trial, bins.n // 2), MAIN_LOBE) * _BACKGROUND).astype(np.int64)
        around = np.abs(bins.at(k[undecided, None, None] + np.array([[-1], [1]]) * reach))
        around = np.where(around > 0, around, unknown[undecided, None, None])
        stands_out = sizes[undecided] > PROMINENCE * np.median(around, axis=2).max(axis=1)
        radius[undecided[stands_out]] = trial
        trial *= _RADIUS_STEP
        undecided = undecided[~stands_out & (np.minimum(room[undecided], bins.n // 2) >= trial)]

    order = np.argsort(-sizes, kind="stable")
    order = order[radius[order] > 0]
    return Peaks(k[order], radius[order])


def _is_steady(bins: Bins, k: NDArray[np.int64]) -> NDArray[np.bool_]:
    steps = np.arange(-1, 2)
    seen = bins.at(k[:, None] + steps)
    shape = response(steps - offset_from_sizes(*np.abs(seen).T)[:, None], bins.n)
    misfit = np.abs(seen - shape * (seen[:, 1:2] / shape[:, 1:2])).max(axis=1)
    return np.asarray(misfit < _STEADY_MISFIT * np.abs(seen[:, 1]))


def _distance_to_stronger(
    k: NDArray[np.int64], sizes: NDArray[np.float64], n: int
) -> NDArray[np.int64]:
    """Return each peak's distance to the nearest stronger one on the ring; n for the strongest."""
    count = len(k)
    ranks = np.argsort(np.argsort(-sizes, kind="stable")).tolist()
    positions = k.tolist()
    distances = [n] * count
    for order in (range(2 * count), range(2 * count - 1, -1, -1)):
        stronger: list[tuple[int, int]] = []
        for step in order:
            lap, i = divmod(step, count)
            position = positions[i] + lap * n
            while stronger and stronger[-1][0] >= ranks[i]:
                stronger.pop()
            if stronger:
                distances[i] = min(distances[i], abs(position - stronger[-1][1]))
            stronger.append((ranks[i], position))
    return np.array(distances, np.int64)

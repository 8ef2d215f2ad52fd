"""The peaks of a spectrum over several axes, each once, and how far each reaches."""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats
from dsft._lines.uneven import noise

Bins = NDArray[np.intp]

LOBE = 2
"""Of a Hann window, in bins."""

_FLANK = 12
_SHELL_POINTS = 128
_CELLS = (1, 4, 16)
_FEWEST_CELLS = 16
_RADII = np.array([3, 4, 6, 8, 11, 16, 23, 32, 45, 64])

# A floor along one line is known from few values, so it must be this much higher to count.
_CLEARLY_HIGHER = 2

# The skirt of a broad peak is above this share of its top, and falls this much twice as far out.
_SKIRT, _FALL = 0.01, 2.5
_TAILS, _SPECK = 1.5, 0.3
_MOST_TRIED = 4096


class Peak(NamedTuple):
    place: Bins
    """Signed."""
    reach: int
    floor: float


def at(power: NDArray[Any], places: NDArray[Any]) -> NDArray[Any]:
    """``places`` are [..., axis]."""
    whole = places if places.dtype.kind == "i" else np.rint(places).astype(np.intp)
    rows = tuple(whole[..., axis] for axis in range(power.ndim))
    return np.asarray(power.take(np.ravel_multi_index(rows, power.shape, mode="wrap")))


def signed(places: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return np.asarray((places + np.array(shape) // 2) % shape - np.array(shape) // 2)


def _middle(values: NDArray[Any]) -> NDArray[Any]:
    return np.sort(values)[..., values.shape[-1] // 2]


@functools.lru_cache(8)
def _around(shape: tuple[int, ...]) -> Floats:
    """Return steps of length 1. Along an axis that is too short to have flanks, they are 0."""
    is_long = np.array(shape) >= min(_FEWEST_CELLS, max(shape))
    steps = np.random.default_rng(0).standard_normal((_SHELL_POINTS, len(shape))) * is_long
    return np.asarray(steps / np.linalg.norm(steps, axis=1, keepdims=True))


def _floors(power: NDArray[Any], places: Bins) -> Floats:
    """Return the median around each, or that of a streak or a ring through it if that is louder."""
    steps, distances = _around(power.shape), np.linspace(LOBE + 1, _FLANK, _SHELL_POINTS)
    floors = _middle(at(power, places[:, None] + steps * distances[:, None]))
    sides = np.outer([-1, 1], np.arange(LOBE + 1, _FLANK + 1))
    cycles = np.linalg.norm(places / power.shape, axis=1)[:, None, None]
    ring = cycles * steps * power.shape
    # A small ring lies mostly in the peak itself, and in its mirror image.
    apart = np.minimum(*(np.abs(ring - sign * places[:, None]).max(axis=2) for sign in (1, -1)))
    lines = [at(power, ring) * (apart > LOBE - 0.5)] if steps.any(axis=0).sum() > 1 else []
    for axis in np.flatnonzero(steps.any(axis=0)):
        lines.append(at(power, places[:, None] + np.outer(sides, np.eye(power.ndim)[axis])))
    loudest = np.max([_middle(each) for each in lines], axis=0)
    return np.asarray(np.where(loudest > _CLEARLY_HIGHER * floors, loudest, floors), float)


def _averaged(power: NDArray[Any], cells: Bins) -> NDArray[Any]:
    for axis, cell in enumerate(cells.tolist()):
        turned = np.moveaxis(power, axis, 0)
        whole = len(turned) // cell * cell
        power = np.moveaxis(np.sum([turned[i:whole:cell] for i in range(cell)], 0) / cell, 0, axis)
    return np.ascontiguousarray(power)


def _tops(power: NDArray[Any], least: float, looks: float, bins: int) -> tuple[Bins, Floats]:
    """Return the cells that are taller than their neighbours and than noise, and the floors."""
    needed = float(noise.needed_evidence(np.array(math.inf), bins))
    # The tail of the gamma law, over its median.
    ratio = (1 + math.sqrt(2 * needed / looks) + needed / looks) / (1 - 1 / (3.26 * looks))
    ratio = needed / math.log(2) * 1.2 if looks == 1 else ratio
    some = power.ravel()[:: 1 + power.size // 4096 | 1]
    bar = max(least, ratio * np.partition(some, len(some) // 4)[len(some) // 4])
    places = signed(
        np.transpose(np.unravel_index(np.flatnonzero(power > bar), power.shape)), power.shape
    )
    around = np.indices([3] * power.ndim).reshape(power.ndim, -1).T - 1
    for steps in np.array_split(around, len(around) if len(places) > _MOST_TRIED else 1):
        places = places[
            at(power, places) >= at(power, places[:, None] + steps).max(axis=1, initial=0)
        ]
    places = places[np.argsort(-at(power, places), kind="stable")[:_MOST_TRIED]]
    floors = _floors(power, places)
    is_peak = at(power, places) > ratio * floors
    return places[is_peak], floors[is_peak] / (1 - 1 / (3.26 * looks))


def box_of(place: Bins, reach: Any, shape: tuple[int, ...]) -> Bins:
    """Return the bins within reach, [bin, axis], each once."""
    sides = np.minimum(2 * np.asarray(reach) + 1, shape)
    return np.asarray(place - sides // 2 + np.indices(sides.tolist()).reshape(len(shape), -1).T)


def _top_from(power: NDArray[Any], box: Bins) -> Bins:
    """Climb on from the tallest bin, which may lie on the slope of a peak outside the box."""
    place = box[at(power, box).argmax()]
    around = box_of(place, 1, power.shape)
    return _top_from(power, around) if at(power, around).max() > at(power, place) else place


def _candidates(power: NDArray[Any], least: float) -> Iterator[tuple[Bins, float, int]]:
    for width in _CELLS:
        cells = np.where(np.array(power.shape) >= _FEWEST_CELLS * width, width, 1)
        if cells.max() < width:
            return
        looks = float(np.prod(np.maximum(1, cells / 2)))  # neighbouring bins share their noise
        coarse = _averaged(power, cells)
        for place, floor in zip(*_tops(coarse, least, looks, power.size), strict=True):
            box = box_of(place % coarse.shape * cells + cells // 2, cells // 2, power.shape)
            yield signed(_top_from(power, box), power.shape), floor, width


def _reach_of(power: NDArray[Any], place: Bins) -> tuple[int, float]:
    """Return that, and the floor beyond. A broad peak fills a shell around it, as its neighbours
    would not."""
    radii = _RADII[np.linalg.norm(place) > 2 * _RADII]
    shells = np.multiply.outer([radii, 2 * radii + LOBE], _around(power.shape))
    near, far = _middle(at(power, place + shells))
    is_skirt = (near > _SKIRT * at(power, place)) & (near > _FALL * far)
    if not is_skirt.any():
        return LOBE, math.inf
    return round(_TAILS * radii[is_skirt][-1]), float(far[is_skirt][-1]) / math.log(2)


def _claim_of(peak: Peak, place: Bins, power: NDArray[Any]) -> int:
    """Return how far a lower top belongs to a peak. A broad one has specks on its skirt."""
    if peak.reach == LOBE:
        return LOBE - 1
    return peak.reach * (2 if at(power, place) < _SPECK * at(power, peak.place) else 1)


def peaks_in(power: NDArray[Any], least: float, is_real: bool, most: int) -> list[Peak]:
    """Return the tallest that are away from the constant. Powers under ``least`` are rounding."""
    peaks: list[Peak] = []
    signs = np.array([1, -1][: 1 + is_real])[:, None]
    tapered = np.array(power.shape) > 2 * LOBE
    found = sorted(_candidates(power, least), key=lambda each: -float(at(power, each[0])))
    for place, floor, cell in found:
        taken = np.array([0 * place] + [each.place for each in peaks])
        reaches = np.array([LOBE] + [_claim_of(each, place, power) for each in peaks])
        apart = np.abs(signed(signs * place - taken[:, None], power.shape)) * np.where(
            tapered, 1, 99
        )
        if np.any(apart.max(axis=2).min(axis=1) <= reaches):
            continue
        reach, beyond = _reach_of(power, place)
        if cell == 1 or reach > LOBE:
            peaks.append(Peak(place, reach, min(floor, beyond)))
        if len(peaks) == most:
            break
    return peaks

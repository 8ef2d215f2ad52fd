"""Amplitudes and phases at frequencies that are known: one linear fit, a piece at a time."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import Limit, Lines
from dsft._engine.modes import (
    PINNED,
    Modes,
    are_offsets,
    minus,
    new_modes,
    new_offsets,
    rows_of,
    solved,
    sums_for,
)
from dsft._engine.uneven import Floats, uneven_dft
from dsft._lines.uneven import noise
from dsft._lines.uneven.report import columns_of, lines_of, unscaled
from dsft._lines.worth.weights import Weights, energy_of

Term = Callable[[Weights, NDArray[Any]], Any]
"""Of a piece's weighted times, and its values."""

Summed = Callable[[Term], Any]
"""Adds up a term over the pieces of the record, wherever those are."""

_REACH = noise.FLANKS[1] + noise.GUARD
_ROUNDING = 1e-15
_MOST_BINS = 2**22

# A wave whose samples have less than this share of its power is mere rounding.
_LEAST_SEEN = 1e-10

# Few samples may show less of a line's power than it has.
_LIMIT_MARGIN = 1.25


@dataclass
class _Normal:
    """The normal equations of some samples, in units of the largest of them."""

    sums: Floats
    row: int
    """Of the values' products."""
    scale: float
    count: int
    is_real: bool

    def _in_units_of(self, scale: float) -> Floats:
        sums = self.sums.copy()
        sums[self.row] *= self.scale / scale
        return sums

    def __add__(self, other: "_Normal") -> "_Normal":
        scale = max(self.scale, other.scale)
        sums = self._in_units_of(scale) + other._in_units_of(scale)
        return _Normal(sums, self.row, scale, self.count + other.count, self.is_real)


@dataclass
class _Rest:
    """What the fit leaves in some samples: in all, and around each frequency."""

    energy: float
    window: NDArray[np.complex128]
    flanks: NDArray[np.complex128]

    def __add__(self, other: "_Rest") -> "_Rest":
        return _Rest(
            self.energy + other.energy, self.window + other.window, self.flanks + other.flanks
        )


def _normal_of(modes: Modes, origin: Any, weights: Weights, values: NDArray[Any]) -> _Normal:
    values, is_real = values - origin, values.dtype.kind != "c"
    scale = max(1e-300, float(np.abs(values.view(np.float64)).max()))
    sums = sums_for(weights.samples, values / scale, modes)
    return _Normal(sums, rows_of(modes, is_real), scale, len(values), is_real)


def _transform_at(times: Floats, values: NDArray[Any], bins: NDArray[np.int64]) -> NDArray[Any]:
    """``bins`` are [run, bin]. One transform serves all runs, unless they lie very far apart."""
    first, count = int(bins.min()), int(np.ptp(bins)) + 1
    if count < min(len(times) * (len(bins) - 1) / 4, _MOST_BINS):
        return np.asarray(uneven_dft(times, values, first, 1, count)[bins - first])
    return np.array([uneven_dft(times, values, int(each[0]), 1, len(each)) for each in bins])


def _rest_of(
    modes: Modes, origin: Any, scale: float, n: int, weights: Weights, values: NDArray[Any]
) -> _Rest:
    times, share = weights.samples.times, len(values) / n
    left = minus(weights.samples, (values - origin) / scale, modes)
    firsts = np.round(modes["frequency"][~are_offsets(modes)]).astype(np.int64) - _REACH
    bins = firsts[:, None] + np.arange(2 * _REACH + 1)
    flanks = _transform_at(times, weights.weighted(left), bins) / np.sqrt(weights.share(bins))
    slow = np.ones(len(times)) if weights.slow is None else weights.slow
    window = uneven_dft(times, slow, 0, 1, _REACH + 1).astype(complex)
    return _Rest(weights.energy(left), share * window, share * np.array(flanks, complex))


def _amplitudes(normal: _Normal, modes: Modes) -> Modes:
    """A line that the samples cannot tell from the offset is 0. It has no errors that are finite,
    and neither have lines that they cannot tell apart."""
    sums, is_line = normal.sums.copy(), ~are_offsets(modes)
    offsets = rows_of(modes[~is_line], normal.is_real)
    lines, sizes = np.arange(offsets, normal.row), sums.diagonal().copy()
    own = sizes[lines] - np.sum(sums[lines, :offsets] ** 2 / sizes[:offsets], axis=1)
    is_unseen = np.abs(own) < _LEAST_SEEN * normal.count
    sums[lines[is_unseen], lines[is_unseen]] = 0
    modes = solved(sums, normal.count, normal.is_real, modes)
    is_lost = modes["amplitude_error"] ** 2 * normal.count * _LEAST_SEEN > 1
    is_lost[is_line] |= is_unseen.reshape(-1, 2).all(axis=1)
    for name in ("amplitude_error", "phase_error"):
        modes[name][is_lost] = np.inf
    return modes


def known_modes(frequencies: Floats, groups: NDArray[np.int32] | None = None) -> Modes:
    return np.append(new_offsets(groups), new_modes(frequencies, 0, PINNED))


def fit_known(summed: Summed, modes: Modes, origin: Any, wild: int = 0) -> Lines:
    """``origin`` is any one of the values. Counted from that, they keep all their digits."""
    normal: _Normal = summed(functools.partial(_normal_of, modes, origin))
    scale, n, is_real = normal.scale, normal.count, normal.is_real
    modes = _amplitudes(normal, modes)
    rest: _Rest = summed(functools.partial(_rest_of, modes, origin, scale, n))
    offsets, modes = modes[are_offsets(modes)], modes[~are_offsets(modes)]

    per_power = n / (1 + is_real)
    gains = (1 + is_real) * n * np.abs(rest.flanks) ** 2
    if is_real:
        gains[np.round(modes["frequency"])[:, None] + np.arange(-_REACH, _REACH + 1) < 1] = np.nan
    looks = max((n - wild) / (1 + is_real) - normal.row / 2, 0.5)
    least = _ROUNDING**2 * per_power
    there = noise.noise_beside(
        np.stack([gains[:, _REACH - noise.GUARD :: -1], gains[:, _REACH + noise.GUARD :]], axis=1),
        noise.FLANKS[1:],
        noise.Noise(np.array(max(rest.energy / looks, least)), np.array(looks)),
        lambda reach: 2 * energy_of(rest.window[: reach + 1]) - 1,
        least,
    )
    limit = Limit.flat(_LIMIT_MARGIN * float(np.sqrt(max(rest.energy, least) / looks)))
    offset = complex(offsets["amplitude"].mean())
    lines = lines_of(columns_of(modes, there.level, per_power), offset, limit, n)
    return unscaled(
        lines._replace(offsets=offsets["amplitude"][offsets["group"] >= 0]), scale, origin
    )

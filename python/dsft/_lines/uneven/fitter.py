"""Modes, and their least-squares fit on the true times (Levenberg and Marquardt)."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._engine.uneven import Floats, slopes

PINNED, STEADY, DECAYING = range(3)
"""A mode's freedom: what is fitted besides its amplitude."""

Modes: TypeAlias = NDArray[np.void]
"""Each is amplitude * exp(2j pi frequency t - decay (t + 1/2)), or the real part of that.

Their errors are those that a variance of 1 in each real number would cause.
"""

_ERRORS = ("frequency_error", "decay_error", "amplitude_error", "phase_error")
_MODE = np.dtype(
    [("frequency", float), ("decay", float), ("amplitude", complex), ("freedom", int)]
    + [(name, float) for name in _ERRORS]
)

_CACHED_VALUES = 2**16
_FEWEST_AT_ONCE = 256
_MOST_STEPS = 12
_LEAST_PROGRESS = 8
_SMALL_SHARE = 0.5
_LONGEST_STEP = 0.3  # in bins: a peak is no parabola beyond that
_LEAST_EIGENVALUE = 1e-13


def new_modes(frequency: ArrayLike, amplitude: ArrayLike = 0, freedom: int = STEADY) -> Modes:
    modes = np.zeros(np.size(frequency), _MODE)
    modes["frequency"], modes["amplitude"], modes["freedom"] = frequency, amplitude, freedom
    return modes


def rows_of(modes: Modes) -> int:
    return int(np.sum(2 + modes["freedom"]))


def _first_rows(modes: Modes) -> NDArray[np.int64]:
    return np.asarray(np.cumsum(2 + modes["freedom"]) - 2 - modes["freedom"])


def _pieces(times: Floats, values: NDArray[Any], modes: Modes) -> Iterator[tuple[Floats, Floats]]:
    """Yield the modes' derivatives at a few times, and a view of the real numbers there."""
    fields = modes[["frequency", "decay", "amplitude", "freedom"]].tolist()
    size = max(_FEWEST_AT_ONCE, _CACHED_VALUES // max(1, rows_of(modes)))
    for start in range(0, len(times), size):
        rows = slopes(times[start : start + size], fields, values.dtype.kind != "c")
        yield rows, values[start : start + size].view(np.float64)


def _weights(modes: Modes) -> Floats:
    """Return the factors with which the derivatives add up to the modes."""
    weights, first = np.zeros(rows_of(modes)), _first_rows(modes)
    weights[first], weights[first + 1] = modes["amplitude"].real, modes["amplitude"].imag
    return weights


def plus(times: Floats, values: NDArray[Any], modes: Modes, sign: int = 1) -> NDArray[Any]:
    total, modes = values.copy(), modes.copy()
    modes["freedom"] = PINNED
    weights = sign * _weights(modes)
    for rows, part in _pieces(times, total, modes) if len(modes) else ():
        part += weights @ rows
    return total


class Equations(NamedTuple):
    """The normal equations."""

    matrix: Floats
    right: Floats

    def _parts(self, damping: float = 0) -> tuple[Floats, Floats, Floats, NDArray[np.bool_]]:
        """Return the rows' scales, the eigenvalues and -vectors, and which are not rounding."""
        sizes = np.diag(self.matrix)
        scales = np.where(sizes > 0, sizes, 1) ** -0.5
        values, vectors = np.linalg.eigh(self.matrix * np.outer(scales, scales))
        return scales, values + damping, vectors, values > _LEAST_EIGENVALUE

    def solve(self, damping: float = 0) -> Floats:
        scales, values, vectors, is_known = self._parts(damping)
        known = vectors[:, is_known] * scales[:, None]
        return np.asarray(known @ (self.right @ known / values[is_known]))

    def set_errors(self, modes: Modes) -> None:
        scales, values, vectors, is_known = self._parts()
        roots = vectors[:, is_known] * scales[:, None] / np.sqrt(values[is_known])
        roots = np.vstack([roots, np.zeros(roots.shape[1])])
        first, freedom = _first_rows(modes), modes["freedom"]
        amplitude = np.where(modes["amplitude"] == 0, 1, modes["amplitude"])[:, None]
        relative = (roots[first] + 1j * roots[first + 1]) / amplitude
        frequency = roots[np.where(freedom >= STEADY, first + 2, -1)]
        decay = roots[np.where(freedom >= DECAYING, first + 3, -1)]
        # The amplitude is that of the mean power, and the phase that at the first sample.
        size = (relative.real - _mean_time(modes["decay"])[:, None] * decay) * np.abs(amplitude)
        size *= mean_size(modes["decay"])[:, None]
        phase = relative.imag - np.pi * frequency
        lost = np.sum(vectors[:, ~is_known] ** 2, axis=1) * (np.diag(self.matrix) > 0)
        is_lost = lost[first] + lost[first + 1] > 1e-3
        for name, root in zip(_ERRORS, (frequency, decay, size, phase), strict=True):
            modes[name] = np.linalg.norm(root, axis=1)
        for name in ("amplitude_error", "phase_error"):
            modes[name][is_lost] = np.inf


def mean_size(decay: Floats) -> Floats:
    """Return the rms size over the record of what begins at 1."""
    twice = np.maximum(2 * decay, 1e-300)
    return np.asarray(np.sqrt(-np.expm1(-twice) / twice))


def _mean_time(decay: Floats) -> Floats:
    twice = np.clip(2 * decay, 1e-6, None)
    return np.asarray(1 / twice - 1 / np.expm1(np.minimum(twice, 700)))


def size_of(modes: Modes) -> Floats:
    return np.asarray(np.abs(modes["amplitude"]) * mean_size(modes["decay"]))


def energy_of(values: NDArray[Any]) -> float:
    return float(np.vdot(values, values).real)


def equations_for(
    times: Floats, values: NDArray[Any], modes: Modes
) -> tuple[Equations, NDArray[Any]]:
    """Return the equations for a change of the modes, and what these leave of the values."""
    weights, left = _weights(modes), values.copy()
    matrix, right = np.zeros((len(weights), len(weights))), np.zeros(len(weights))
    for rows, part in _pieces(times, left, modes):
        part -= weights @ rows
        matrix += rows @ rows.T
        right += rows @ part
    return Equations(matrix, right), left


def moved(modes: Modes, step: Floats) -> Modes:
    modes, first = modes.copy(), _first_rows(modes)
    modes["amplitude"] += step[first] + 1j * step[first + 1]
    is_free, decays = modes["freedom"] >= STEADY, modes["freedom"] >= DECAYING
    longest = _LONGEST_STEP * (1 + modes["decay"][is_free] / np.pi)
    modes["frequency"][is_free] += np.clip(step[first[is_free] + 2], -longest, longest)
    modes["decay"][decays] = np.maximum(modes["decay"][decays] + step[first[decays] + 3], 0)
    return modes


def fit(
    times: Floats, values: NDArray[Any], modes: Modes, share: float, least: float
) -> tuple[Modes, NDArray[Any]]:
    """Return the modes that fit best, and what they leave.

    A step is taken if it gains that ``share`` of the energy left, and the ``least`` energy.
    """
    modes, damping, last_hope = modes.copy(), 0.0, np.inf
    equations, left = equations_for(times, values, modes)
    for _ in range(_MOST_STEPS):
        step = equations.solve(damping)
        hope = float(step @ equations.right)
        # The right modes converge fast. Others are not worth the last share of what they leave.
        is_slow = last_hope < _LEAST_PROGRESS * hope < _SMALL_SHARE * energy_of(left)
        if hope <= max(share * energy_of(left), least) or is_slow:
            break
        last_hope = hope
        trial = moved(modes, step)
        its_equations, its_left = equations_for(times, values, trial)
        if energy_of(its_left) < energy_of(left):
            modes, equations, left, damping = trial, its_equations, its_left, damping / 10
        else:
            damping = max(10 * damping, 1e-3)
    equations.set_errors(modes)
    return modes, left


def gains_of(modes: Modes) -> Floats:
    """Return the energy that would come back without each."""
    return np.asarray((size_of(modes) / np.maximum(modes["amplitude_error"], 1e-150)) ** 2)

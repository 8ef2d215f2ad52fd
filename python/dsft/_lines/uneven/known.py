"""Amplitudes and phases at frequencies that are known: one linear fit, a piece at a time."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import Limit, Lines
from dsft._engine.uneven import Floats, uneven_dft
from dsft._lines.uneven import fitter, noise
from dsft._lines.uneven.report import columns_of, lines_of, unscaled

Term = Callable[[Floats, NDArray[Any]], Any]
"""Of a piece's times and values."""

Summed = Callable[[Term], Any]
"""Adds up a term over the pieces of the record, wherever those are."""

_REACH = noise.FLANKS[1] + noise.GUARD
_ROUNDING = 1e-15

# A wave whose samples have less than this share of its power is mere rounding.
_LEAST_SEEN = 1e-10

# Few samples may show less of a line's power than it has.
_LIMIT_MARGIN = 1.25


@dataclass
class _Normal:
    """The normal equations of some samples, in units of the largest of them."""

    matrix: Floats
    right: Floats
    scale: float
    count: int
    is_real: bool

    def __add__(self, other: "_Normal") -> "_Normal":
        scale = max(self.scale, other.scale)
        return _Normal(
            self.matrix + other.matrix,
            self.right * (self.scale / scale) + other.right * (other.scale / scale),
            scale,
            self.count + other.count,
            self.is_real and other.is_real,
        )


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


def _normal_of(modes: NDArray[Any], origin: Any, times: Floats, values: NDArray[Any]) -> _Normal:
    values = values - origin
    scale = max(1e-300, float(np.abs(values.view(np.float64)).max()))
    own = fitter.equations_for(times, values / scale, modes)[0]
    return _Normal(own.matrix, own.right, scale, len(times), values.dtype.kind != "c")


def _rest_of(
    modes: NDArray[Any],
    frequencies: Floats,
    origin: Any,
    scale: float,
    n: int,
    times: Floats,
    values: NDArray[Any],
) -> _Rest:
    left, share = fitter.plus(times, (values - origin) / scale, modes, -1), len(times) / n
    flanks = [
        uneven_dft(times, left, round(frequency) - _REACH, 1, 2 * _REACH + 1)
        for frequency in frequencies
    ]
    window = uneven_dft(times, np.ones(len(times)), 0, 1, _REACH + 1)
    return _Rest(
        fitter.energy_of(left), share * window.astype(complex), share * np.array(flanks, complex)
    )


def _pinned(matrix: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Hold at 0 each part of a mode that the samples cannot show, such as a sine at Nyquist.

    Return the new matrix, and which modes are all lost: those that look like the offset, mode 0.
    """
    pairs, count = np.arange(2, len(matrix)).reshape(-1, 2), matrix[0, 0]
    blocks = pairs[:, :, None], pairs[:, None, :]
    like_offset = matrix[pairs, :2]
    own = matrix[blocks] - like_offset @ like_offset.transpose(0, 2, 1) / count
    sizes, directions = np.linalg.eigh(own)
    is_unseen = sizes < _LEAST_SEEN * count
    matrix = matrix.copy()
    matrix[blocks] += count * (directions * is_unseen[:, None]) @ directions.transpose(0, 2, 1)
    return matrix, is_unseen.all(axis=1)


def fit_known(summed: Summed, frequencies: Floats, origin: Any) -> Lines:
    """``origin`` is any one of the values. Counted from that, they keep all their digits."""
    modes = fitter.new_modes(np.append(0, frequencies), 0, fitter.PINNED)
    normal: _Normal = summed(functools.partial(_normal_of, modes, origin))
    scale, n, is_real = normal.scale, normal.count, normal.is_real
    matrix, is_lost = _pinned(normal.matrix)
    equations = fitter.Equations(matrix, normal.right)
    modes = fitter.moved(modes, equations.solve())
    equations.set_errors(modes)
    for name in ("amplitude_error", "phase_error"):
        modes[name][1:][is_lost] = np.inf
    rest: _Rest = summed(functools.partial(_rest_of, modes, frequencies, origin, scale, n))

    per_power = n / (1 + is_real)
    gains = (1 + is_real) * n * np.abs(rest.flanks) ** 2
    if is_real:
        gains[np.round(frequencies)[:, None] + np.arange(-_REACH, _REACH + 1) < 1] = np.nan
    looks = max(per_power - len(modes) + is_real / 2, 0.5)
    least = _ROUNDING**2 * per_power
    there = noise.noise_beside(
        np.stack([gains[:, _REACH - noise.GUARD :: -1], gains[:, _REACH + noise.GUARD :]], axis=1),
        noise.FLANKS[1:],
        noise.Noise(np.array(max(rest.energy / looks, least)), np.array(looks)),
        lambda reach: 2 * fitter.energy_of(rest.window[: reach + 1]) - 1,
        least,
    )
    limit = _LIMIT_MARGIN * float(np.sqrt(max(rest.energy, least) / looks))
    offset = complex(modes["amplitude"][0])
    lines = lines_of(columns_of(modes[1:], there.level, per_power), offset, Limit.flat(limit), n)
    return unscaled(lines, scale, origin)

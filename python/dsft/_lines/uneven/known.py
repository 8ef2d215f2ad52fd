"""Amplitudes and phases at frequencies that are known: one linear fit, a piece at a time."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import Lines
from dsft._engine.uneven import Floats, uneven_dft
from dsft._lines.uneven import fitter, noise
from dsft._lines.uneven.report import columns_of, lines_of, unscaled

Pieces = Callable[[], Iterable[tuple[Floats, NDArray[Any]]]]
"""Gives the times and the values, in the same pieces each time."""

_REACH = noise.FLANKS[1] + noise.GUARD
_ROUNDING = 1e-15

# Few samples may show less of a line's power than it has.
_LIMIT_MARGIN = 1.25


def fit_known(pieces: Pieces, frequencies: Floats) -> Lines:
    modes = fitter.new_modes(np.append(0, frequencies), 0, fitter.PINNED)
    matrix, right = np.zeros((2 * len(modes),) * 2), np.zeros(2 * len(modes))
    scale, n, is_real = 1e-300, 0, True
    for times, values in pieces():
        largest = max(scale, float(np.abs(values.view(np.float64)).max()))
        own = fitter.equations_for(times, values / largest, modes)[0]
        matrix, right, scale = matrix + own.matrix, right * (scale / largest) + own.right, largest
        n, is_real = n + len(times), values.dtype.kind != "c"
    equations = fitter.Equations(matrix, right)
    modes = fitter.moved(modes, equations.solve())
    equations.set_errors(modes)

    energy, window, flanks = (
        0.0,
        np.zeros(_REACH + 1, complex),
        np.zeros((len(frequencies), 2 * _REACH + 1), complex),
    )
    for times, values in pieces():
        left = fitter.plus(times, values / scale, modes, -1)
        energy += fitter.energy_of(left)
        window += len(times) / n * uneven_dft(times, np.ones(len(times)), 0, 1, _REACH + 1)
        for flank, frequency in zip(flanks, frequencies, strict=True):
            flank += (
                len(times) / n * uneven_dft(times, left, round(frequency) - _REACH, 1, len(flank))
            )

    per_power = n / (1 + is_real)
    gains = (1 + is_real) * n * np.abs(flanks) ** 2
    if is_real:
        gains[np.round(frequencies)[:, None] + np.arange(-_REACH, _REACH + 1) < 1] = np.nan
    looks = max(per_power - len(modes) + is_real / 2, 0.5)
    least = _ROUNDING**2 * per_power
    there = noise.noise_beside(
        np.stack([gains[:, _REACH - noise.GUARD :: -1], gains[:, _REACH + noise.GUARD :]], axis=1),
        noise.FLANKS[1:],
        noise.Noise(np.array(max(energy / looks, least)), np.array(looks)),
        lambda reach: 2 * fitter.energy_of(window[: reach + 1]) - 1,
        least,
    )
    limit = _LIMIT_MARGIN * float(np.sqrt(max(energy, least) / looks))
    offset = complex(modes["amplitude"][0])
    return unscaled(
        lines_of(columns_of(modes[1:], there.level, per_power), offset, (limit, limit), n), scale, 0
    )

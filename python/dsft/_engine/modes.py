"""The engine's least-squares fit of modes, to samples at times that run from -1/2 to 1/2."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._core import Engine
from dsft._engine.pool import with_engine
from dsft._engine.uneven import Floats

PINNED, STEADY, DECAYING = range(3)
"""A mode's freedom: what is fitted besides its amplitude."""

Modes: TypeAlias = NDArray[np.void]
"""Each is amplitude * exp(2j pi frequency t - decay (t + 1/2)), or the real part of that.

Those of a family keep their frequencies in the ratios of their orders, and one that has a group
shows only there. The errors are those that a variance of 1 in each real number would cause: the
amplitude's is of the mean power's, and the phase's is at the first sample.
"""

_MODE = np.dtype(
    [("frequency", float), ("decay", float), ("amplitude", complex)]
    + [(name, float) for name in ("freedom", "order", "family", "group")]
    + [(f"{name}_error", float) for name in ("frequency", "amplitude", "phase", "decay")]
)
_MOST_STEPS = 8


class Samples(NamedTuple):
    times: Floats
    weights: Floats | None = None
    """The inverses of their own variances."""
    groups: NDArray[np.int32] | None = None
    clusters: NDArray[np.int64] | None = None
    shared: float = 0
    """The variance of the noise that those of a cluster have in common."""


def new_modes(frequency: ArrayLike, amplitude: ArrayLike = 0, freedom: int = STEADY) -> Modes:
    modes = np.zeros(np.size(frequency), _MODE)
    modes["frequency"], modes["amplitude"], modes["freedom"] = frequency, amplitude, freedom
    modes["group"] = -1
    return modes


def new_offsets(groups: NDArray[np.int32] | None) -> Modes:
    modes = new_modes(np.zeros(1 if groups is None else groups.max() + 1), 0, PINNED)
    modes["group"] = -1 if groups is None else np.arange(len(modes))
    return modes


def new_family(fundamental: float, orders: ArrayLike, number: int = 0) -> Modes:
    modes = new_modes(np.multiply(fundamental, orders))
    modes["order"], modes["family"] = orders, number
    return modes


def are_offsets(modes: Modes) -> NDArray[np.bool_]:
    return np.asarray((modes["freedom"] == PINNED) & (modes["frequency"] == 0))


def are_single(modes: Modes) -> NDArray[np.bool_]:
    """Return which have a frequency of their own to fit."""
    return np.asarray((modes["freedom"] > PINNED) & (modes["order"] == 0))


def rows_of(modes: Modes, is_real: bool) -> int:
    """Return how many numbers a fit of them chooses."""
    own = 2 + modes["freedom"] * (modes["order"] <= 1) - is_real * are_offsets(modes)
    return int(own.sum())


def size_of(modes: Modes) -> Floats:
    """Return the amplitudes of their mean powers."""
    twice = np.maximum(2 * modes["decay"], 1e-300)
    return np.asarray(np.abs(modes["amplitude"]) * np.sqrt(-np.expm1(-twice) / twice))


def gains_of(modes: Modes) -> Floats:
    """Return the energy that would come back without each."""
    return np.asarray((size_of(modes) / np.maximum(modes["amplitude_error"], 1e-150)) ** 2)


def _parts(array: NDArray[Any]) -> Floats:
    return np.ascontiguousarray(array).view(np.float64)


def plus(samples: Samples, values: NDArray[Any], modes: Modes) -> NDArray[Any]:
    total = values.copy()
    with_engine(Engine.add_modes, samples, _parts(total), _parts(modes))
    return total


def minus(samples: Samples, values: NDArray[Any], modes: Modes) -> NDArray[Any]:
    negated = modes.copy()
    negated["amplitude"] *= -1
    return plus(samples, values, negated)


class Fit(NamedTuple):
    modes: Modes
    left: NDArray[Any]
    energy: float
    """Of what is left, as the noise weighs it."""


def fit(
    samples: Samples,
    values: NDArray[Any],
    modes: Modes,
    share: float,
    least: float = 0,
    steps: int = _MOST_STEPS,
) -> Fit:
    """A step is taken if it should gain that ``share`` of the energy left, and ``least`` more."""
    modes = modes.copy()
    left, energy = with_engine(
        Engine.polish, samples, _parts(values), _parts(modes), steps, share, least
    )
    return Fit(modes, left.view(values.dtype), energy)


def sums_for(samples: Samples, values: NDArray[Any], modes: Modes) -> Floats:
    """Return the products of the modes' amplitudes' columns, and then of the values, as a lower
    triangle. Those of several pieces add up."""
    return with_engine(Engine.sums, samples, _parts(values), _parts(modes))


def solved(sums: Floats, weight: float, is_real: bool, modes: Modes) -> Modes:
    """Return the modes with the best amplitudes, for samples that have this weight in all."""
    modes = modes.copy()
    with_engine(Engine.solve_sums, sums, weight, is_real, _parts(modes))
    return modes

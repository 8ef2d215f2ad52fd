"""What the engine answers, and why it stopped."""

import enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import ConvergenceWarning, warn


class Answer(NamedTuple):
    """The engine's bins, in the user's units. The arrays are read-only."""

    indices: NDArray[np.int64]
    values: NDArray[np.complex128]
    stderr: NDArray[np.float64]
    residual: float
    detection_limit: float
    samples_read: int
    blind_spot: float
    stop: int = 0


class Stop(enum.IntEnum):
    """Why the engine stopped; mirrors ``dsft::Stop``."""

    CONVERGED = 0
    SAMPLE_LIMIT = 1
    MEMORY_LIMIT = 2
    RIVAL_IS_CHEAPER = 3
    UNSEEN_ENERGY = 4
    ONLY_ZEROS = 5
    UNEVEN = 6


_SEE_FIGURES = "see the result's stderr and detection_limit"
_REASONS = {
    Stop.SAMPLE_LIMIT: f"the search stopped at max_samples; raise it, or {_SEE_FIGURES}",
    Stop.MEMORY_LIMIT: (
        f"the search stopped at its memory limit; raise floor or rtol, or {_SEE_FIGURES}"
    ),
    Stop.UNSEEN_ENERGY: (
        "the signal has spikes or bursts that the sampled windows missed; "
        f"use method='dense', or {_SEE_FIGURES}, which allow for them"
    ),
    Stop.ONLY_ZEROS: "every sample read was zero, but most were not read; pass verify=True",
    Stop.UNEVEN: (
        "the samples read disagree: some held spikes or bursts, and others may have been missed; "
        "pass verify=True"
    ),
}


def warn_of_stop(stop: int) -> None:
    warn(_REASONS[Stop(stop)], ConvergenceWarning)

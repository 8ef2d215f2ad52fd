"""Samples that were lost between the parts of a recording, as its counts or its clock tell."""

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._files.opened import check_fits

Floats = NDArray[np.float64]

# A clock that is seen to be early by so much may be this many times as late.
_JITTER_MARGIN = 4


def lost_by_the_clock(starts: Floats, seconds: Floats, rate: float, tick: float) -> Floats:
    """Return how many were lost before each part, from the number and the time of its first."""
    steps = np.diff(seconds) * rate - np.diff(starts)
    doubt = max(tick * rate, 0.01)
    # Time cannot go back, so that is a computer's clock, which is read a little early or late.
    jitter = -steps.min(initial=0)
    is_loss = steps > (doubt if jitter <= doubt else _JITTER_MARGIN * jitter)
    steps = np.where(np.abs(steps - np.round(steps)) <= doubt, np.round(steps), steps)
    return np.append(0, np.cumsum(np.where(is_loss, steps, 0)))


def counter_of(starts: Floats, lost: Floats, length: int, source: str) -> Floats | None:
    """Return each sample's number in the unbroken stream, unless none was lost."""
    lost = lost - lost[0]
    if not lost.any():
        return None
    first = starts[np.argmax(lost > 0)]
    note(f"{source} tells of {lost[-1]:.12g} lost samples, the first at sample {first:.0f}")
    check_fits(64 * length)
    counts = np.diff(np.append(0, starts[1:]), append=length).astype(np.int64)
    return np.asarray(np.arange(length) + np.repeat(lost, counts), np.float64)

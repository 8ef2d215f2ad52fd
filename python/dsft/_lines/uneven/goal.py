"""What is sought."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats

SLOWEST = 1.0
"""What makes fewer cycles is drift."""

# What a frequency outside the band must gain over one inside, in levels of the noise.
_OUTSIDE = 5


class Goal(NamedTuple):
    lines: int
    low: float
    high: float
    period: int = 0
    """Of frequencies, if the samples are real and on a grid."""

    @property
    def bins(self) -> float:
        return self.high - self.low

    def wants(self, frequencies: Floats) -> NDArray[np.bool_]:
        return np.asarray((self.low <= frequencies) & (frequencies <= self.high))

    def handicap(self, frequencies: Floats) -> Floats:
        """Return how unlikely a line is there beforehand, where every octave is as likely."""
        return np.asarray(np.log(np.abs(frequencies) + 1) + _OUTSIDE * ~self.wants(frequencies))

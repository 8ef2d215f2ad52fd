"""What `Tones` holds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._lines.frozen import Result


class Line(NamedTuple):
    """One of the lines of `Tones`, whose members say what these are."""

    frequency: float
    amplitude: float
    phase: float
    frequency_stderr: float
    amplitude_stderr: float
    phase_stderr: float
    kind: str
    decay: float
    peak_amplitude: float
    harmonic: int
    fundamental: float
    noise_density: float
    snr: float
    # A pickle of a line may end here.
    width: float = np.nan
    decay_stderr: float = np.nan
    q: float = np.nan
    onset: float = 0.0


# Pickles find it under a public name, wherever this file goes.
Line.__module__, Line.__qualname__ = "dsft", "Tones._Line"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Members(Result):
    frequency: NDArray[np.float64]
    """In hertz from the centre, or in cycles a sample if there is no rate."""
    amplitude: NDArray[np.float64]
    """That of the line's mean power over the whole signal."""
    phase: NDArray[np.float64]
    """In radians. At the first sample, or at the onset. It means nothing where its error is pi."""
    frequency_stderr: NDArray[np.float64]
    """The standard error of the mean frequency."""
    width: NDArray[np.float64]
    """The rms spread of the frequency; 0 for a line that has only one."""
    amplitude_stderr: NDArray[np.float64]
    phase_stderr: NDArray[np.float64]
    kind: NDArray[np.str_]
    """``"steady"``, ``"decaying"``, ``"growing"``, ``"varying"`` or ``"resonance"``."""
    decay: NDArray[np.float64]
    """A line goes as ``exp(-decay * t)``; 0 if the data show none."""
    decay_stderr: NDArray[np.float64]
    onset: NDArray[np.float64]
    """When a decaying line starts, from the first sample; 0 for the other kinds."""
    peak_amplitude: NDArray[np.float64]
    """The amplitude where the line is strongest."""
    harmonic: NDArray[np.int64]
    """The line's order in its family; 0 if it has none."""
    fundamental: NDArray[np.float64]
    """The frequency of that family's first line; NaN if it has none."""
    noise_density: NDArray[np.float64]
    """The power spectral density of the noise beside the line, as `scipy.signal.welch` gives it."""
    snr: NDArray[np.float64]
    """The line's power over that of the noise in one bin of the whole record, in dB."""
    offset: float | complex
    """The constant part of the signal; 0 if it cannot be told from noise."""
    trend: float
    """The rms of a drift or a settling that is too slow to be a line; 0 if none was seen."""
    detection_limit: float
    """The largest of `Tones.limit_at` over the band."""
    blind_spot: float
    """The largest share of the samples that could differ and go unnoticed in 1 run of 100."""
    method: str
    start: float = 0.0
    """The time of its interval in a `stream`, from the first sample of all."""

    @property
    def q(self) -> NDArray[np.float64]:
        """The quality factor, pi times the frequency over the decay; infinite if there is none."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.decay == 0, np.inf, np.pi * np.abs(self.frequency) / self.decay)

    def __len__(self) -> int:
        return len(self.frequency)

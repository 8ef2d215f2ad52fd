"""The phases of tracks. Times are in samples, and frequencies in cycles a sample."""

import numpy as np
from numpy.typing import NDArray

from dsft._lines.pictures.frames import BETA
from dsft._lines.tracks.ridges import Floats


def at_middles(
    phasors: NDArray[np.complex64],
    channels: NDArray[np.int64],
    block: int,
    middles: Floats,
    frequency: Floats,
) -> Floats:
    """Return a line's phase in the middle of each block, from its value in the nearest channel."""
    phases = np.angle(phasors) + np.pi * channels * (1 - 1 / block)
    # A sweep bends the phase within the block, whose window is nearly a Gaussian of this variance.
    variance = block**2 / (4 * BETA + 6)
    steps = np.gradient(middles) if len(middles) > 1 else np.zeros(1)
    rises = np.gradient(frequency) if len(middles) > 1 else np.zeros(1)
    bend = 2 * np.pi * variance * rises / np.maximum(steps, block / 8)
    miss = (2 * np.pi * (frequency - channels / block)) ** 2 * variance
    return np.asarray(phases - np.arctan(bend) / 2 + miss * bend / (2 + 2 * bend**2))


def against_mean(phases: Floats, times: Floats, frequency: Floats, stderr: Floats) -> Floats:
    """Return them less that of the mean frequency, with the whole turns that the track shows."""
    mean = frequency.mean()
    phases = np.angle(np.exp(1j * phases - 2j * np.pi * (mean * times % 1)))
    ahead = (frequency[1:] + frequency[:-1]) / 2 - mean
    ahead *= np.abs(ahead) > 2 * np.hypot(stderr[1:], stderr[:-1])
    turns = np.round(ahead * np.diff(times) - np.diff(phases) / (2 * np.pi))
    return np.asarray(phases + 2 * np.pi * np.append(0, np.cumsum(turns)))

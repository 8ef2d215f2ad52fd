"""What the samples hold of a narrow band, so that a line can be taken out along with its images."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._lines.uneven.periodogram import Sampling
from dsft._lines.uneven.transform import Transform

MOST_BINS = 384

# The gaps leave the terms undetermined, but not their sum at the samples.
_RIDGE = 1e-4

# Each pass takes up what the ridge and the mirror image of a real band made the last one miss.
_PASSES = 3
_ENVELOPE_POINTS = 2**17


def part_in_band(sampling: Sampling, values: NDArray[Any], low: int, high: int) -> NDArray[Any]:
    """Return the least-squares fit by a signal between two bins, at the times of the samples."""
    times, middle = sampling.times, (low + high) // 2
    # Half bins, since the two ends of a record do not meet.
    halves = np.arange(2 * (low - middle), 2 * (high - middle) + 1)
    window = sampling.window.at(np.arange(1 - len(halves), len(halves)) / 2)
    gram = window[halves[:, None] - halves + len(halves) - 1]
    inverse = np.linalg.inv(gram + _RIDGE * np.eye(len(halves)))

    carrier = np.exp(2j * np.pi * middle * times)
    places = np.linspace(-1, 1, _ENVELOPE_POINTS, endpoint=False)
    terms, part = np.zeros(_ENVELOPE_POINTS, complex), np.zeros_like(values)
    for _ in range(_PASSES):
        terms[halves] += inverse @ Transform(times, values - part, low, high).at(
            middle + halves / 2
        )
        envelope = np.fft.fftshift(np.fft.ifft(terms, norm="forward"))
        part = carrier * np.interp(times, places, envelope)
        part = 2 * part.real if sampling.is_real else part
    return part

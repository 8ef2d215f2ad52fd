"""Where a tone is steady, from its amplitude and phase in short frames."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsft._engine.uneven import Floats

Flags = NDArray[np.bool_]

# A frame has so many cycles where the signal allows, and never fewer than the second number.
_CYCLES, _FEWEST_CYCLES = 16, 2
_SHORTEST_FRAME, _LONGEST_FRAME = 256, 2**14
_FEWEST_FRAMES = 16

# Frames are long enough for their noise to be this share of the tone.
_NOISE_SHARE = 0.02

# Normal scatter passes this many of its median sizes, six standard deviations, once in 10^9.
_FAR = 9
_ROUNDING = 1e-6

# A click touches two frames, which a median of so many ignores. It counts as noise, unless it
# takes this share of the tone away.
_MEDIAN_OF = 5
_DROPOUT = 0.1


def frame_for(cycles: float, n: int, snr: float, shortest: float) -> int:
    """Return a frame's length, or 0 if too few would fit. ``snr`` is that in one bin."""
    period = 1 / max(abs(cycles), 1 / n)
    shortest = max(shortest, _FEWEST_CYCLES * period, _FEWEST_FRAMES)
    wanted = max(_CYCLES * period, _SHORTEST_FRAME, n * 10 ** (-snr / 10) / _NOISE_SHARE**2)
    frame = max(shortest, min(wanted, n / _FEWEST_FRAMES, _LONGEST_FRAME))
    return 2 * math.ceil(frame / 2) if frame <= min(n / _FEWEST_FRAMES, 4 * _LONGEST_FRAME) else 0


def phasors(frames: NDArray[Any], cycles: float) -> NDArray[np.complex128]:
    """Return the tone in each row, as it is at the row's start. A constant is fitted beside it."""
    length, is_real = frames.shape[1], frames.dtype.kind != "c"
    wave = np.exp(2j * np.pi * cycles * np.arange(length))
    roots = np.sin(np.pi * (np.arange(length) + 0.5) / length)  # of a Hann window
    basis = np.array([wave.real, -wave.imag, np.ones(length)] if is_real else [wave, wave**0])
    parts = (frames - frames[0, 0]) @ (np.linalg.pinv(basis * roots) * roots[:, None])
    return np.asarray(parts[:, 0] + 1j * parts[:, 1] if is_real else parts[:, 0], complex)


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])


def _departures(values: Floats, weights: Floats) -> tuple[Floats, float]:
    """Return how far each lies from the usual value, and how far their scatter lets them."""
    departures = values - _weighted_median(values, weights)
    return departures, max(_FAR * _weighted_median(np.abs(departures), weights), _ROUNDING)


def _sizes(tone: NDArray[np.complex128]) -> tuple[Floats, Floats]:
    """Return them as shares of the size at which most of the energy lies, and their weights."""
    sizes = np.abs(tone) / (np.abs(tone).max() or 1)
    return sizes / (_weighted_median(sizes, sizes**2) or 1), sizes**2


def is_at_its_level(tone: NDArray[np.complex128]) -> Flags:
    departures, allowed = _departures(*_sizes(tone))
    return np.abs(departures) <= max(allowed, _DROPOUT)


def _without_clicks(values: Floats) -> Floats:
    padded = np.pad(values, _MEDIAN_OF // 2, "edge")
    return np.asarray(np.median(sliding_window_view(padded, _MEDIAN_OF), axis=1))


def _is_steady(tone: NDArray[np.complex128]) -> Flags:
    """A fade, a pause, a step of the gain or a jump of the phase ends a steady stretch."""
    sizes, weights = _sizes(tone)
    departures, allowed = _departures(sizes, weights)
    is_steady = np.abs(_without_clicks(departures)) <= allowed
    is_steady &= departures >= -max(allowed, _DROPOUT)
    steps = tone[1:] * tone[:-1].conj()
    turns, allowed = _departures(np.angle(steps * steps.sum().conj()), weights[1:])
    jumps = np.diff(_without_clicks(np.append(0, np.cumsum(turns))), prepend=0)
    return np.asarray(is_steady & (np.abs(jumps) <= allowed))


def steady_part(samples: NDArray[Any], cycles: float, frame: int) -> slice:
    """Return the longest stretch in which the tone is steady; all, if it is nowhere so."""
    n, hop = len(samples), frame // 2
    if not 0 < _MEDIAN_OF * frame <= n:
        return slice(0, n)
    tone = phasors(sliding_window_view(samples, frame)[::hop], cycles)
    is_steady = _is_steady(tone / (np.abs(tone).max() or 1))
    runs = np.flatnonzero(np.diff(is_steady, prepend=False, append=False)).reshape(-1, 2)
    first, end = runs[np.argmax(np.diff(runs))].tolist() if len(runs) else (0, len(tone))
    # The window hides what is at a frame's ends, so the frames beside a break are left out too.
    start, stop = (first + 1) * hop * (first > 0), end * hop if end < len(tone) else n
    return slice(start, stop) if stop - start >= frame else slice(0, n)


def without_rough_ends(left: NDArray[Any], frame: int) -> slice:
    """Return what is kept of a stretch, given what a fit leaves: no frame sees its very ends."""
    n = len(left)
    margin = min(2 * frame or n, n // _FEWEST_FRAMES)
    sizes = np.abs(left)
    rough = np.flatnonzero(sizes > 2 * sizes[margin : n - margin].max())
    # As much again, for what is dying away.
    start, tail = (
        rough[rough < margin].max(initial=-1) + 1,
        n - rough[rough >= margin].min(initial=n),
    )
    return slice(2 * int(start), n - 2 * int(tail))

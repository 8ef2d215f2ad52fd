"""Steady lines as all channels show them together, in noise that those may have in common."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import add_waves
from dsft._engine.uneven import Floats
from dsft._lines.pooling.trials import evidence_of
from dsft._lines.uneven import noise
from dsft._lines.uneven.transform import Complexes, peaks_of

# A covariance is taken from so many bins, and from so many for each channel if those are more.
_FEWEST_BINS, _BINS_A_CHANNEL = 256, 16
_FLOOR_BINS = 64
_BLOCKS_AT_ONCE = 32
_RIDGE = 1e-9

# Slower lines are left to each channel's own search, which knows a trend.
_FEWEST_CYCLES = 8
_NEAR = np.r_[-6:-2, 3:7]


def _whitener(values: Complexes) -> Complexes:
    """Return what makes noise like that of [..., channel, bin] white, and of power 1."""
    products = values @ values.conj().swapaxes(-1, -2) / values.shape[-1]
    sizes = np.sqrt(np.einsum("...ii->...i", products).real) + 1e-150
    alike = products / sizes[..., None] / sizes[..., None, :]
    root = np.linalg.cholesky(alike + _RIDGE * np.eye(sizes.shape[-1]))
    return np.asarray(np.linalg.inv(root) / sizes[..., None, :])


def _flattened(spectra: Complexes) -> Complexes:
    """One factor serves all channels, lest what they have in common turn with frequency."""
    count = spectra.shape[1]
    size = min(count // 2, _FLOOR_BINS)
    starts = np.linspace(0, count - 2 * size, count // (2 * size)).astype(np.intp)
    sizes = np.sort(np.abs(spectra[:, starts[:, None] + 2 * np.arange(size)]))
    floors = np.log(sizes[..., size // 2] + 1e-150).mean(axis=0)
    return np.asarray(spectra * np.exp(-np.interp(np.arange(count), starts + size, floors)))


def _gains(spectra: Complexes, starts: list[int], size: int) -> Floats:
    """From Hotelling's statistic, which follows a beta law, of blocks of bins and their halves."""
    blocks = np.array([spectra[:, each : each + 2 * size] for each in starts])
    blocks = np.ascontiguousarray(blocks.reshape(len(starts), -1, size, 2).transpose(0, 3, 1, 2))
    white = _whitener(blocks) @ blocks
    shares = np.sum(white.real**2 + white.imag**2, axis=2).swapaxes(1, 2) / size
    return np.ravel((len(spectra) - size) * np.log1p(-shares.clip(0, 1 - 1e-12)))


def faint_lines(left: NDArray[Any], band: tuple[float, float], most: int) -> Floats:
    """Return where the sum of the channels' powers stands out, the tallest first."""
    (channels, n), is_real = left.shape, left.dtype.kind != "c"
    spectra: Complexes
    if is_real:
        first, spectra = 1.0, np.fft.rfft(left, 2 * n)[:, 2:-1]
    else:
        first, spectra = -n / 2, np.fft.fftshift(np.fft.fft(left, 2 * n), 1)
    size = min(spectra.shape[1] // 2, max(_FEWEST_BINS, _BINS_A_CHANNEL * channels))
    if size < 2 * channels + len(_NEAR):
        return np.empty(0)
    spectra, last, gains = (
        _flattened(spectra),
        spectra.shape[1] - 2 * size,
        np.empty(spectra.shape[1]),
    )
    starts = list(range(0, last + 1, 2 * size))
    gains[last:] = _gains(spectra, [last], size)
    for some in (starts[i : i + _BLOCKS_AT_ONCE] for i in range(0, len(starts), _BLOCKS_AT_ONCE)):
        gains[some[0] : some[-1] + 2 * size] = _gains(spectra, some, size)
    needed = noise.needed_evidence(np.array(math.inf), band[1] - band[0])
    points = peaks_of(gains, channels + noise.SIGMAS * math.sqrt(channels))
    places = first + points / 2
    points = points[(band[0] <= places) & (places <= band[1]) & (np.abs(places) > _FEWEST_CYCLES)]
    points = points[evidence_of(gains[points], channels, size - channels) > needed]

    def stands_alone(point: int) -> bool:
        """A hump is louder than its block too, and so is the edge of a block on a slope."""
        start = int(np.clip(point - size, 0, last))
        own = _gains(spectra, [start], size)
        gain, near = own[point - start], own.take(point - start + 2 * _NEAR, mode="clip").mean()
        is_narrow = near - channels < (gain - channels) / 8 + math.sqrt(channels) / 2
        return bool(is_narrow and evidence_of(gain, channels, size - channels) > needed)

    tallest = filter(stands_alone, points[np.argsort(-gains[points])].tolist())
    return np.array([first + point / 2 for point in itertools.islice(tallest, most)])


def frequency_step(
    left: NDArray[Any], spectra: Complexes, frequency: float, amplitudes: Complexes
) -> tuple[float, float]:
    """Return Gauss and Newton's step for a steady line, and the error after it.

    ``spectra`` are those of what the lines leave, in units of amplitudes.
    """
    channels, n = left.shape
    reach = min(max(_FLOOR_BINS, _BINS_A_CHANNEL * channels), n // 2) // 2
    if reach < 2 * channels:
        return 0, math.inf
    whiten = _whitener(spectra.take(round(frequency) + np.arange(-reach, reach), 1, mode="wrap"))
    times, lever = np.arange(n) / n, np.zeros(n, complex)
    add_waves([(-frequency, 1, 0, 0, None)], times, lever)
    lever *= times - times.mean()
    slopes = left @ lever.view(float).reshape(n, 2) @ [1, 1j] / n * (1 + (left.dtype.kind != "c"))
    line = whiten @ amplitudes
    gain = float(np.vdot(line, line).real)
    step = np.vdot(line, whiten @ slopes).imag * 6 / np.pi / (gain + 1e-300)
    # The noise is in the amplitudes too, and its covariance is only an estimate.
    clear = max(gain - channels, 1e-300) ** 2 / (gain + 1e-300) * (1 - channels / (2 * reach)) ** 2
    return float(np.clip(step, -0.5, 0.5)), math.sqrt(1.5 / (clear + 1e-300)) / np.pi

"""A fit of a sine and its harmonics to one stretch, as in IEEE 1241, and what it leaves."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats
from dsft._lines.tones.api import tones

Band = tuple[float, float]
"""In cycles a sample."""

# A skirt is judged in rings of bins, each twice as far out as the one before.
_NEAREST_RING = 16

# This share of the samples at each end counts less, so that other lines do not leak into the fit.
_TAPERED = 1 / 8

# Of the window that keeps what lies outside a band out of it: its sidelobes are 150 dB down.
_BETA = 19

_ROWS_AT_ONCE = 2**14
_MOST_STEPS = 12


class Fit(NamedTuple):
    """Powers are amplitudes squared."""

    cycles: float
    fundamental: float
    harmonics: Floats
    """From the second on; NaN for one that cannot be told from a lower one."""
    noise: float
    left: NDArray[Any]


def folded(cycles: Any, is_real: bool) -> Floats:
    aliases = np.asarray(cycles - np.floor(cycles + 0.5))
    return np.abs(aliases) if is_real else aliases


def is_within(cycles: Floats, band: Band | None) -> NDArray[np.bool_]:
    low, high = band or (-1, 1)
    return (low <= cycles) & (cycles <= high)


def _separate_orders(cycles: float, harmonics: int, n: int, is_real: bool) -> list[int]:
    """Return the orders that fold no nearer than half a bin to 0 or to a lower one."""
    places, orders = [0.0], []
    for order in range(1, harmonics + 1):
        place = order * cycles
        apart = [
            (place - sign * other + 0.5) % 1 - 0.5
            for other in places
            for sign in (1, -1)[: 1 + is_real]
        ]
        if order == 1 or n * np.abs(apart).min() > 0.5:
            places.append(place)
            orders.append(order)
    return orders[: max(1, n // 8)]


def _waves(times: NDArray[Any], cycles: float, orders: list[int]) -> NDArray[np.complex128]:
    first = np.exp(2j * np.pi * (cycles * times % 1))
    powers = np.cumprod(np.broadcast_to(first, (orders[-1], len(times))), axis=0)
    return np.asarray(powers[np.array(orders) - 1], np.complex128)


def _refine(
    samples: NDArray[Any],
    weights: Floats,
    cycles: float,
    orders: list[int],
    amplitudes: NDArray[Any],
) -> tuple[NDArray[Any], NDArray[Any], float]:
    """Return what this model leaves, and Gauss and Newton's changes to it and to its frequency."""
    n, is_real = len(samples), samples.dtype.kind != "c"
    gram, sums, left = 0.0, 0.0, []
    for start in range(0, n, _ROWS_AT_ONCE):
        some = samples[start : start + _ROWS_AT_ONCE]
        times = np.arange(start, start + len(some)) - (n - 1) / 2
        waves = np.vstack([np.ones(len(some)), _waves(times, cycles, orders)])
        slope = (
            2j
            * np.pi
            * times
            / n
            * ((amplitudes * [0, *orders]) @ waves)
            / (abs(amplitudes[1]) or 1)
        )
        model, rows = amplitudes @ waves, np.vstack([waves, 1j * waves, slope])
        left.append(some - (model.real if is_real else model))
        rows = np.ascontiguousarray(rows.real) if is_real else rows.view(float)
        weighted = rows * weights[start : start + _ROWS_AT_ONCE].repeat(2 - is_real)
        gram, sums = gram + weighted @ rows.T, sums + weighted @ left[-1].view(float)
    change = np.linalg.lstsq(gram, sums, rcond=1e-9)[0]
    return (
        np.concatenate(left),
        [1, 1j] @ change[:-1].reshape(2, -1),
        change[-1] / (abs(amplitudes[1]) or 1) / n,
    )


def _powers_in(left: NDArray[Any], band: Band | None) -> tuple[Floats, Floats, float]:
    """Return the band's bins, the power of a line in each, and what such a line's add up to."""
    n, is_real = len(left), left.dtype.kind != "c"
    window = np.kaiser(n + 2, _BETA)[1:-1] if band else np.ones(n)
    bins = np.fft.rfft(left * window) * 2 if is_real else np.fft.fft(left * window)
    cycles = folded(np.arange(len(bins)) / n, is_real)
    is_kept = is_within(cycles, band)
    spread = n * float(window @ window) / window.sum() ** 2
    return cycles[is_kept], np.abs(bins[is_kept] / window.sum()) ** 2, spread


def _tallest_beyond_skirt(fit: Fit, band: Band | None) -> float:
    """Return the largest power in a bin, from where the fundamental's phase noise stops falling."""
    cycles, powers, _ = _powers_in(fit.left, band)
    outwards = powers[np.argsort(folded(cycles - fit.cycles, True), kind="stable")]
    skirt, end = 0, _NEAREST_RING
    while 4 * end < len(powers):
        if np.median(outwards[skirt:end]) < 2 * np.median(outwards[2 * end : 4 * end]):
            break
        skirt, end = end, 2 * end
    return float(outwards[skirt:].max(initial=0))


def largest_other(samples: NDArray[Any], fit: Fit, band: Band | None) -> float:
    """Return the power of the largest other line or, if none stands out, of the tallest bin."""
    lines = tones(samples, 2, band=band)
    reach = 1 / len(samples) + 3 * np.maximum(lines.width, lines.frequency_stderr)
    distances = folded(lines.frequency - fit.cycles, True)
    is_own = (distances < reach) & (distances == distances.min(initial=1))
    return max(_tallest_beyond_skirt(fit, band), lines.amplitude[~is_own].max(initial=0) ** 2)


def fit_sine(samples: NDArray[Any], cycles: float, harmonics: int, band: Band | None) -> Fit:
    n, is_real = len(samples), samples.dtype.kind != "c"
    orders = _separate_orders(cycles, harmonics, n, is_real)
    from_an_end = (n - np.abs(2 * np.arange(n) + 1 - n)) / (2 * n)
    weights = np.sin(np.pi / 2 * np.minimum(from_an_end / _TAPERED, 1)) ** 2
    samples = samples - samples[0]  # which keeps the digits of what rides on a large constant
    amplitudes, last = np.zeros(len(orders) + 1, complex), math.inf
    for _ in range(_MOST_STEPS):
        left, change, shift = _refine(samples, weights, cycles, orders, amplitudes)
        energy = float(np.vdot(left, weights * left).real)
        if energy > 0.9999 * last:
            break
        amplitudes, cycles, last = amplitudes + change, cycles + shift, energy
    powers = np.full(harmonics + 1, np.nan)
    for order, amplitude in zip(orders, amplitudes[1:], strict=True):
        powers[order] = abs(amplitude) ** 2
        # A real harmonic at Nyquist is not half as strong as its amplitude says, but as its
        # samples do.
        if is_real and n * abs(order * cycles % 1 - 0.5) < 1:
            wave = amplitude * _waves(np.arange(n) - (n - 1) / 2, cycles, [order])[0]
            powers[order] = 2 * np.mean(wave.real**2)
    noise = (1 + is_real) * float(np.vdot(left, left).real) / n
    if band:
        _, in_band, spread = _powers_in(left, band)
        noise = float(in_band.sum()) / spread
    unfitted = 1 - len(amplitudes) * (1 + is_real) / n
    return Fit(cycles, float(powers[1]), powers[2:], noise / unfitted, left)

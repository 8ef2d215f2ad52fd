"""A fit of a sine and its harmonics to one stretch, as in IEEE 1241, and what it leaves."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.modes import Samples, fit, new_family, new_offsets, plus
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

# The fit ends when a step would gain less than this share of what is left.
_LAST_GAIN = 1e-5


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
    taken = Samples(np.arange(n) / n - 0.5, weights)
    modes = np.append(new_offsets(None), new_family(cycles * n, orders))
    modes, left, _ = fit(taken, samples, modes, _LAST_GAIN)
    cycles, powers = float(modes["frequency"][1] / n), np.full(harmonics + 1, np.nan)
    for order, mode in zip(orders, modes[1:, None], strict=True):
        powers[order] = abs(mode["amplitude"][0]) ** 2
        # A real harmonic at Nyquist is not half as strong as its amplitude says, but as its
        # samples do.
        if is_real and n * abs(order * cycles % 1 - 0.5) < 1:
            powers[order] = 2 * np.mean(plus(taken, np.zeros(n), mode) ** 2)
    noise = (1 + is_real) * float(np.vdot(left, left).real) / n
    if band:
        _, in_band, spread = _powers_in(left, band)
        noise = float(in_band.sum()) / spread
    unfitted = 1 - len(modes) * (1 + is_real) / n
    return Fit(cycles, float(powers[1]), powers[2:], noise / unfitted, left)

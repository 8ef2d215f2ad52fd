"""The plane waves of a box of samples, from its whole spectrum."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._lines.planes.peaks import LOBE, Peak, at, box_of, peaks_in
from dsft._lines.planes.waves import Taper, Waves, polished, with_mirrors
from dsft._lines.uneven.noise import SIGMAS

DYNAMIC_RANGE = 1e-6
"""The spectrum is in single precision."""

# As for the lines of one axis, a wave may leave this share of its peak's power.
_UNSTEADY_SHARE = 0.02

# Of a Hann window, along each axis: the share of a size that it shows between two bins, and the
# variance of its own peak.
_SCALLOPING, _OWN_VARIANCE = 0.84, 1 / 3

# Times the floor. What holds more than this may leak far under no window.
_WHITE = 1.25

_STEPS = 4
_MOST_SHOWN = 512


class Found(NamedTuple):
    waves: Waves
    limit: float
    picture: NDArray[np.float32]
    """The tallest amplitudes over the two longest axes, with frequency 0 in the middle."""


def shown_axes(shape: tuple[int, ...]) -> list[int]:
    return sorted(np.argsort(shape, kind="stable")[-2:].tolist())


def _picture(power: NDArray[Any]) -> NDArray[np.float32]:
    others = tuple(set(range(power.ndim)) - set(shown_axes(power.shape)))
    plane = np.atleast_2d(np.fft.fftshift(power.max(axis=others) if others else power))
    for axis, n in enumerate(plane.shape):
        if n > _MOST_SHOWN:
            plane = np.maximum.reduceat(plane, np.arange(_MOST_SHOWN) * n // _MOST_SHOWN, axis)
    return np.asarray(np.sqrt(plane), np.float32)


def _spectrum(x: NDArray[Any], taper: Taper) -> NDArray[Any]:
    tapered = x * functools.reduce(np.multiply.outer, [w * len(w) for w in taper.windows])
    single = tapered.astype(np.complex64 if x.dtype.kind == "c" else np.float32)
    return np.fft.fftn(single, norm="forward")


def _take_out(spectrum: NDArray[Any], waves: Waves, taper: Taper, is_real: bool) -> None:
    frequencies, amplitudes = with_mirrors(waves, is_real)
    *others, last = (
        np.fft.fft(window[:, None] * taper.phasors(axis, frequencies[:, axis]), axis=0)
        for axis, window in enumerate(taper.windows)
    )
    rows = functools.reduce(
        lambda a, b: (a[:, None] * b).reshape(-1, len(amplitudes)), others, amplitudes[None]
    )
    spectrum -= (rows.astype(np.complex64) @ last.T.astype(np.complex64)).reshape(spectrum.shape)


def _first_guess(power: NDArray[Any], peak: Peak) -> NDArray[np.float64]:
    steps = np.multiply.outer([-1, 0, 1], np.eye(power.ndim, dtype=int))
    left, middle, right = np.sqrt(at(power, peak.place + steps))
    return np.asarray((peak.place + 2 * (right - left) / (left + 2 * middle + right)) / power.shape)


def _measure(waves: Waves, i: int, peak: Peak, powers: tuple[Any, Any], taper: Taper) -> None:
    """Give a wave its errors and, if its peak is more than it, that peak's width."""
    power, left = powers
    box, bandwidth = box_of(peak.place, peak.reach, power.shape), taper.share * power.size
    looks, own = len(box) / bandwidth, abs(waves.amplitude[i]) ** 2
    rest = at(left, box).sum() / bandwidth - peak.floor * looks
    is_pure = rest < _UNSTEADY_SHARE * own + (SIGMAS + 1) * peak.floor * np.sqrt(looks)
    waves.amplitude_error[i] = np.sqrt((peak.floor + max(0, rest / looks - peak.floor)) / 2)
    waves.frequency_error[i] = taper.frequency_errors(
        waves.amplitude[[i]], waves.amplitude_error[[i]]
    )
    if is_pure:
        return
    shares = at(power, box).astype(float) - peak.floor
    centre = np.average(box, 0, shares.clip(0) + 1e-300)
    spread = np.average((box - centre) ** 2, 0, shares.clip(0) + 1e-300) - _OWN_VARIANCE
    waves.width[i] = np.sqrt(spread.clip(_UNSTEADY_SHARE)) / power.shape
    if rest > own:  # no one wave stands for it
        effective = max(1, shares.sum() ** 2 / (shares @ shares) / bandwidth)
        waves.frequency[i], waves.amplitude[i] = centre / power.shape, np.sqrt(own + rest)
        waves.frequency_error[i] = waves.width[i] / np.sqrt(effective)
        waves.amplitude_error[i] = np.sqrt((own + rest) / effective) / 2
        waves.has_phase[i] = False


def _without_window(x: NDArray[Any], waves: Waves, taper: Taper) -> Waves:
    """In white noise that fit is the better. It stands where the two differ as such noise would."""
    flat = Taper(x.shape, is_flat=True)
    plain = polished(x, waves.only(waves.has_phase), flat, 2)
    for i, j in enumerate(np.flatnonzero(waves.has_phase)):
        is_near = (
            np.abs(plain.frequency[i] - waves.frequency[j]) <= SIGMAS * waves.frequency_error[j]
        )
        is_alike = abs(plain.amplitude[i] - waves.amplitude[j]) < SIGMAS * waves.amplitude_error[j]
        if j == 0 or (is_near.all() and is_alike and not waves.width[j].any()):
            waves.frequency[j], waves.amplitude[j] = plain.frequency[i], plain.amplitude[i]
            waves.amplitude_error[j] *= np.sqrt(flat.share / taper.share)
            waves.frequency_error[j] = flat.frequency_errors(
                waves.amplitude[[j]], waves.amplitude_error[[j]]
            )
    return waves


def waves_of_whole(x: NDArray[Any], most: int, is_final: bool = True) -> Found:
    """``x`` has no mean, and a size of about 1. Unless it is final, the window stays on."""
    taper, is_real = Taper(x.shape, is_flat=False), x.dtype.kind != "c"
    spectrum = _spectrum(x, taper)
    power = spectrum.real**2 + spectrum.imag**2
    least = DYNAMIC_RANGE**2 * float(power.max()) + 1e-36
    power += least / 100
    peaks = peaks_in(power, least, is_real, most)
    guesses = np.array([np.zeros(x.ndim)] + [_first_guess(power, each) for each in peaks])
    waves = polished(
        x, Waves.at(guesses, np.zeros(len(guesses), complex)), taper, _STEPS if is_final else 2
    )
    _take_out(spectrum, waves, taper, is_real)
    left = spectrum.real**2 + spectrum.imag**2
    floor = float(np.median(left.ravel()[:: 1 + left.size // 4096 | 1])) / np.log(2)
    is_white = left.mean() < _WHITE * floor
    for i, peak in enumerate(peaks, 1):
        # A wave's own leakage is no noise.
        beside = np.median(at(left, box_of(peak.place, 3 * LOBE, x.shape))) / np.log(2)
        own = peak._replace(floor=float(np.clip(3 * beside, least, peak.floor + least)))
        _measure(waves, i, own, (power, left), taper)
    for peak in [Peak(np.zeros(x.ndim, np.intp), LOBE, 0), *peaks]:
        box = box_of(peak.place, peak.reach, x.shape) % x.shape
        left[tuple(box.T)] = 0
        if is_real:
            left[tuple(-box.T % np.array(x.shape)[:, None])] = 0
    limit = np.sqrt(float(left.max()) + least) / _SCALLOPING**x.ndim + 2 * np.sqrt(floor)
    return Found(
        _without_window(x, waves, taper) if is_final and is_white else waves, limit, _picture(power)
    )

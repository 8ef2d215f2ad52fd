"""``dsft.distortion``: a fit of a sine and its harmonics, as in IEEE 1241."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, final

import numpy as np
from numpy.typing import NDArray

from dsft._base import checks
from dsft._base.errors import note
from dsft._lines.api import tones, tones_on_grid
from dsft._lines.frames import samples_of
from dsft._lines.frozen import Result
from dsft._lines.inputs import MIN_LENGTH, Subject, subject_of
from dsft._signals.signal import SignalLike

MAX_HARMONICS = 100

# A longer signal is judged by a few excerpts, spread over it.
_LONGEST_WHOLE = 2**20
_EXCERPTS, _EXCERPT_LENGTH = 8, 2**18

# A fit that leaves this share of the fundamental's power may have missed its wandering.
_POOR_FIT = 0.01

# A skirt is judged in rings of bins, each twice as far out as the one before.
_NEAREST_RING = 16

_FEWEST_CYCLES = 8
_ROWS_AT_ONCE = 2**14
_MOST_STEPS = 12


@final
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Distortion(Result):
    """How clean a signal's strongest line is. It is immutable, and `distortion` makes it."""

    __module__ = "dsft"
    frequency: float
    """Of the fundamental: in hertz from the centre, or in cycles a sample."""
    amplitude: float
    thd: float
    """The harmonics' power over the fundamental's, in dB."""
    sfdr: float
    """The fundamental over the largest component but its own skirt and the constant, in dB."""
    snr: float
    """The fundamental's power over all but its harmonics' and the constant's, in dB."""
    sinad: float
    """The same, with the harmonics counted."""
    enob: float
    """``(sinad - 1.76) / 6.02``: the effective bits, if the sine fills the converter's range."""

    def __repr__(self) -> str:
        return (
            f"Distortion: frequency {self.frequency:.10g}, amplitude {self.amplitude:.6g}, from "
            f"{self.samples_read} samples of {self.n}\n  thd {self.thd:.2f} dB, sfdr "
            f"{self.sfdr:.2f} dB, "
            f"snr {self.snr:.2f} dB, sinad {self.sinad:.2f} dB, enob {self.enob:.2f}"
        )


class _Fit(NamedTuple):
    """Powers are amplitudes squared."""

    cycles: float
    fundamental: float
    harmonics: float
    noise: float
    spur: float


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
    samples: NDArray[Any], cycles: float, orders: list[int], amplitudes: NDArray[Any]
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
        gram, sums = gram + rows @ rows.T, sums + rows @ left[-1].view(float)
    change = np.linalg.lstsq(gram, sums, rcond=1e-9)[0]
    return (
        np.concatenate(left),
        [1, 1j] @ change[:-1].reshape(2, -1),
        change[-1] / (abs(amplitudes[1]) or 1) / n,
    )


def _tallest_beyond_skirt(left: NDArray[Any], cycles: float) -> float:
    """Return the largest power in a bin, from where the fundamental's phase noise stops falling."""
    n, is_real = len(left), left.dtype.kind != "c"
    bins = np.fft.rfft(left) * 2 if is_real else np.fft.fft(left)
    distance = np.abs((np.arange(len(bins)) - n * cycles + n / 2) % n - n / 2)
    outwards = np.abs(bins[np.argsort(distance, kind="stable")] / n) ** 2
    skirt, end = 0, _NEAREST_RING
    while 4 * end < len(bins):
        if np.median(outwards[skirt:end]) < 2 * np.median(outwards[2 * end : 4 * end]):
            break
        skirt, end = end, 2 * end
    return float(outwards[skirt:].max())


def _fit(samples: NDArray[Any], cycles: float, harmonics: int, seeks_spurs: bool = True) -> _Fit:
    n, is_real = len(samples), samples.dtype.kind != "c"
    orders = _separate_orders(cycles, harmonics, n, is_real)
    amplitudes, last = np.zeros(len(orders) + 1, complex), math.inf
    for _ in range(_MOST_STEPS):
        left, change, shift = _refine(samples, cycles, orders, amplitudes)
        energy = float(np.vdot(left, left).real)
        if energy > 0.9999 * last:
            break
        amplitudes, cycles, last = amplitudes + change, cycles + shift, energy
    powers = np.abs(amplitudes[1:]) ** 2
    # A real harmonic at Nyquist is not half as strong as its amplitude says, but as its samples do.
    if is_real:
        for i in np.flatnonzero(n * np.abs(np.array(orders) * cycles % 1 - 0.5) < 1):
            wave = (
                amplitudes[i + 1] * _waves(np.arange(n) - (n - 1) / 2, cycles, orders[i : i + 1])[0]
            )
            powers[i] = 2 * np.mean(wave.real**2)
    noise = (1 + is_real) * energy / (n - len(amplitudes) * (1 + is_real))
    spur = powers[1:].max(initial=0)
    if seeks_spurs:
        # If no other line stands out of the noise, its tallest bin is the spur.
        spur = max(spur, _tallest_beyond_skirt(left, cycles), *tones(samples, 2).amplitude[1:] ** 2)
    return _Fit(cycles, powers[0], powers[1:].sum(), noise, spur)


def _fit_excerpts(
    subject: Subject, length: int, cycles: float, harmonics: int, seeks_spurs: bool
) -> tuple[list[_Fit], int]:
    n = len(subject.signal)
    count = min(n // length, max(_EXCERPTS, min(64, _EXCERPT_LENGTH // length)))
    fits = []
    for start in np.linspace(0, n - length, count).astype(int).tolist():
        samples = np.ascontiguousarray(samples_of(subject.signal, start, start + length))
        own = (
            tones(
                samples,
                1,
                band=(
                    cycles - abs(cycles) / 10 - 2 / length,
                    cycles + abs(cycles) / 10 + 2 / length,
                ),
            ).frequency
            if length < n
            else [cycles]
        )
        fits += [_fit(samples, float(each), harmonics, seeks_spurs) for each in own]
    return fits, count * length


def _noise_share(fits: list[_Fit]) -> float:
    return (
        sum(fit.noise for fit in fits) / sum(fit.fundamental for fit in fits) if fits else math.inf
    )


def _steady_length(
    subject: Subject, length: int, cycles: float, harmonics: int, share: float
) -> tuple[int, int]:
    """Return a length over which wandering no longer passes for noise, and the samples read."""
    shorter, samples_read = length // 4, 0
    while shorter * abs(cycles) >= _FEWEST_CYCLES and shorter >= 8 * MIN_LENGTH:
        fits, read = _fit_excerpts(subject, shorter, cycles, harmonics, False)
        if _noise_share(fits) < 0.7 * share:
            share, length = _noise_share(fits), shorter
        shorter, samples_read = shorter // 4, samples_read + read
    return length, samples_read


def _decibels(power: float, reference: float) -> float:
    return (
        10 * math.log10(power / reference)
        if power and reference
        else math.inf
        if power
        else -math.inf
    )


def distortion(
    x: SignalLike, *, harmonics: int = 6, sample_rate: float | None = None
) -> Distortion:
    """Return the distortion and the noise of a signal that is meant to be one sine.

    It needs no coherent sampling and no window. Harmonics that fold about Nyquist count.

    Parameters
    ----------
    x, sample_rate
        As for `tones`.
    harmonics : int
        The highest order that counts as distortion. Higher ones count as noise.

    Returns
    -------
    Distortion

    Examples
    --------
    >>> import numpy as np, dsft
    >>> eight_bits = np.round(127.5 * np.sin(0.1234 * np.arange(50_000)) - 0.5)
    >>> round(dsft.distortion(eight_bits).enob, 1)
    8.0
    """
    subject = subject_of(x, sample_rate, "distortion")
    harmonics = checks.integer("harmonics", harmonics, 2, MAX_HARMONICS)
    n = len(subject.signal)
    strongest = tones_on_grid(subject._replace(sample_rate=1), 1)
    if not len(strongest):
        raise ValueError("no line stands out of this signal, so it has no fundamental")
    if not 1e-100 < strongest.amplitude[0] < 1e100:
        raise ValueError(
            "the fundamental's amplitude must be from 1e-100 to 1e100; scale the signal"
        )
    cycles, samples_read = float(strongest.frequency[0]), strongest.samples_read
    length = n if n <= _LONGEST_WHOLE else _EXCERPT_LENGTH
    fits, read = _fit_excerpts(subject, length, cycles, harmonics, True)
    if strongest.kind[0] != "steady" or _noise_share(fits) > _POOR_FIT:
        shorter, more = _steady_length(subject, length, cycles, harmonics, _noise_share(fits))
        samples_read += more
        if shorter < length:
            length, samples_read = shorter, samples_read + read
            fits, read = _fit_excerpts(subject, length, cycles, harmonics, True)
            note(
                f"the fundamental is not steady, so the figures are those of excerpts of {length} "
                "samples"
            )
    if not fits:
        raise ValueError(
            "the strongest line is in none of the excerpts; slice out a part where it is on"
        )
    mean = _Fit(*np.mean(fits, axis=0).tolist())
    if len(_separate_orders(mean.cycles, harmonics, length, subject.is_real)) < harmonics:
        note(
            "some harmonics fold onto each other, the fundamental or 0, and cannot be told from "
            "those"
        )
    sinad = _decibels(mean.fundamental, mean.noise + mean.harmonics)
    return Distortion(
        frequency=float(
            np.average([fit.cycles for fit in fits], weights=[fit.fundamental for fit in fits])
        )
        * (subject.sample_rate or 1),
        amplitude=math.sqrt(mean.fundamental),
        thd=_decibels(mean.harmonics, mean.fundamental),
        sfdr=_decibels(mean.fundamental, mean.spur),
        snr=_decibels(mean.fundamental, mean.noise),
        sinad=sinad,
        enob=(sinad - 10 * math.log10(1.5)) / (20 * math.log10(2)),
        n=n,
        sample_rate=subject.sample_rate,
        center_frequency=subject.center_frequency,
        samples_read=samples_read + read,
    )

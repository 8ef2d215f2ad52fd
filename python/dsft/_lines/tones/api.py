"""``dsft.tones``."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dsft._base import checks
from dsft._engine.lines import KINDS, Lines
from dsft._engine.uneven import Floats
from dsft._files.paths import loaded_if_path, naming_its_file
from dsft._lines.inputs import MIN_LENGTH, Axis, Subject, subject_of
from dsft._lines.tones import fitted
from dsft._lines.tones.result import Tones
from dsft._lines.tones.sampling import Sampling, Uneven, on_sampling
from dsft._lines.tones.search import Search, Wishes
from dsft._plots.lines import Backdrop
from dsft._signals.signal import SignalLike
from dsft._transforms.options import (
    Method,
    check_max_samples,
    check_method,
    check_seed,
    check_workers,
)

MAX_COUNT = 10_000


@naming_its_file
def tones(
    x: SignalLike,
    count: int = 10,
    *,
    sample_rate: float | None = None,
    band: tuple[float, float] | None = None,
    method: Method = "auto",
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
    times: ArrayLike | None = None,
    at: ArrayLike | None = None,
) -> Tones:
    """Return up to ``count`` distinct spectral lines, strongest first, between the bins.

    A line may be steady, decay, grow, wander, or be a resonance that noise drives. Each counts
    once, with the amplitude of its mean power over the whole signal.

    Parameters
    ----------
    x : array_like, signal or path
        At least 32 samples. A real signal gives positive frequencies and each cosine's amplitude.
        Masked arrays, uneven indices and files with gaps are fitted on the samples that they have.
    count : int
        The most lines to return; at most 10,000.
    sample_rate : float, optional
        In hertz. By default a recording's own, or else frequencies are in cycles a sample.
    band : (float, float), optional
        Seek only lines from the first frequency to the second, in the units of ``frequency``.
    verify : bool
        Use every sample: no short event is missed, and the errors are the least possible.
    method, max_samples, seed, workers
        As for `sfft`.
    times : array_like, optional
        The time of each sample, in any order. Frequencies are then in cycles for each unit of
        these, or in hertz for ``datetime64``, and ``band`` may lie far above the mean rate.
    at : array_like, optional
        Seek no lines, but fit these frequencies together, and return them in this order.

    Returns
    -------
    Tones

    Examples
    --------
    >>> import numpy as np, dsft
    >>> t = np.arange(1_000_000) / 48_000
    >>> lines = dsft.tones(0.1 + 2 * np.cos(2 * np.pi * 440.123 * t + 1), 1, sample_rate=48_000)
    >>> lines.frequency.round(6), lines.amplitude.round(6), lines.phase.round(6)
    (array([440.123]), array([2.]), array([1.]))
    >>> round(lines.offset, 6)
    0.1
    """
    wishes = Wishes(
        count=checks.integer("count", count, 1, MAX_COUNT),
        method=check_method(method),
        verify=checks.flag("verify", verify),
        max_samples=check_max_samples(max_samples),
        seed=check_seed(seed),
        workers=check_workers(workers),
    )
    rate = None if sample_rate is None else checks.rate(sample_rate)
    known = None if at is None else fitted.known_frequencies(at)
    if known is not None and band is not None:
        raise ValueError("give at or band, not both: at seeks no lines")
    work = functools.partial(_lines_of, band=band, at=known, wishes=wishes)
    return on_sampling(loaded_if_path(x, rate), times, rate, band, wishes, work)


def tones_on_grid(subject: Subject, count: int, band: Any = None, seed: int = 0) -> Tones:
    """As `tones`, with any gaps bridged."""
    return _in_users_units(*Search(subject, band, Wishes(count, seed=seed)).run(), subject.axis)


def _lines_of(sampling: Sampling, band: Any, at: Floats | None, wishes: Wishes) -> Tones:
    if isinstance(sampling, Uneven):
        lines, axis = (
            fitted.search_taken(sampling, band, wishes)
            if at is None
            else fitted.fit_taken(sampling, at)
        )
        return _in_users_units(lines, "fit", axis, at)
    subject = subject_of(sampling.signal, sampling.rate, "tones", MIN_LENGTH if at is None else 1)
    axis = subject.axis._replace(clock=sampling.clock, center_frequency=sampling.center_frequency)
    axis = axis if sampling.clock.unit else axis._replace(sample_rate=None)
    if at is None:
        return _in_users_units(*Search(subject, band, wishes).run(), axis)
    return _in_users_units(fitted.fit_even(subject, at, wishes), "fit", axis, at)


def _in_users_units(lines: Lines, method: str, axis: Axis, at: Floats | None = None) -> Tones:
    per_bin = axis.per_bin
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        snr = 20 * np.log10(lines.amplitude / lines.noise)
        noise_density = lines.noise**2 * axis.coverage / per_bin / (2 if axis.is_real else 1)
    backdrop = Backdrop(lines.spectrum_frequency * per_bin, lines.spectrum, lines.noise_floor)
    return Tones(
        frequency=lines.frequency * per_bin if at is None else at,
        amplitude=lines.amplitude,
        phase=lines.phase,
        frequency_stderr=lines.frequency_stderr * per_bin,
        amplitude_stderr=lines.amplitude_stderr,
        phase_stderr=lines.phase_stderr,
        kind=KINDS[lines.kind],
        decay=lines.decay * per_bin,
        peak_amplitude=lines.peak_amplitude,
        width=lines.width * per_bin,
        decay_stderr=lines.decay_stderr * per_bin,
        onset=lines.onset / per_bin,
        harmonic=lines.harmonic,
        fundamental=np.where(lines.harmonic > 0, lines.fundamental * per_bin, np.nan),
        noise_density=noise_density,
        snr=snr,
        offset=lines.offset.real if axis.is_real else lines.offset,
        trend=lines.trend,
        detection_limit=lines.limit.largest,
        blind_spot=lines.blind_spot,
        n=axis.n,
        sample_rate=axis.sample_rate,
        center_frequency=axis.center_frequency,
        method=method,
        samples_read=lines.samples_read,
        _shown={
            "limit": (lines.limit.edges * per_bin, lines.limit.sizes),
            "duration": 1 / per_bin,
            "courses": [
                each and (each[0] / per_bin, each[1] / per_bin, *each[2:]) for each in lines.courses
            ],
            "clock": axis.clock._asdict(),
            "chosen_band": axis.chosen_band,
            "backdrop": backdrop._asdict(),
        },
    )

"""``dsft.tones``."""

import numpy as np

from dsft._base import checks
from dsft._engine.lines import KINDS, Lines
from dsft._lines.inputs import Subject, subject_of
from dsft._lines.result import Tones
from dsft._lines.search import Search, Wishes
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


def tones(
    x: SignalLike,
    count: int,
    *,
    sample_rate: float | None = None,
    band: tuple[float, float] | None = None,
    method: Method = "auto",
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
) -> Tones:
    """Return up to ``count`` distinct spectral lines, strongest first, between the bins.

    A line may be steady, decay, or vary in size or frequency. Each counts once, with the amplitude
    of its mean power over the whole signal.

    Parameters
    ----------
    x : array_like or signal
        At least 32 samples. A real signal gives positive frequencies and each cosine's amplitude.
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
    subject = subject_of(x, sample_rate, "tones")
    wishes = Wishes(
        count=checks.integer("count", count, 1, MAX_COUNT),
        band=subject.bins_of(band),
        method=check_method(method),
        verify=checks.flag("verify", verify),
        max_samples=check_max_samples(max_samples),
        seed=check_seed(seed),
        workers=check_workers(workers),
    )
    return _in_users_units(subject, *Search(subject, wishes).run())


def _in_users_units(subject: Subject, lines: Lines, method: str) -> Tones:
    per_bin = subject.per_bin
    with np.errstate(over="ignore", under="ignore"):
        noise_density = lines.noise**2 / per_bin / (2 if subject.is_real else 1)
    return Tones(
        frequency=lines.frequency * per_bin,
        amplitude=lines.amplitude,
        phase=lines.phase,
        frequency_stderr=lines.frequency_stderr * per_bin,
        amplitude_stderr=lines.amplitude_stderr,
        phase_stderr=lines.phase_stderr,
        kind=KINDS[lines.kind],
        decay=lines.decay * per_bin,
        peak_amplitude=lines.peak_amplitude,
        harmonic=lines.harmonic,
        fundamental=np.where(lines.harmonic > 0, lines.fundamental * per_bin, np.nan),
        noise_density=noise_density,
        snr=20 * np.log10(lines.amplitude / lines.noise),
        offset=lines.offset.real if subject.is_real else lines.offset,
        detection_limit=lines.detection_limit,
        blind_spot=lines.blind_spot,
        n=len(subject.signal),
        sample_rate=subject.sample_rate,
        center_frequency=subject.center_frequency,
        method=method,
        samples_read=lines.samples_read,
    )._with(
        clear_limit=lines.clear_limit,
        backdrop=Backdrop(lines.spectrum_frequency * per_bin, lines.spectrum, lines.noise_floor),
    )

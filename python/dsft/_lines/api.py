"""``dsft.tones``: asks for more bins until it has the lines."""

from typing import Any, NamedTuple

import numpy as np

from dsft._base import checks
from dsft._lines.bins import SCALLOPING, WINDOW, Bins
from dsft._lines.fit import Line, fit_lines
from dsft._lines.peaks import DYNAMIC_RANGE, PROMINENCE, Peaks, find_lines
from dsft._lines.result import Tones
from dsft._signals.reader import Reader
from dsft._signals.signal import Signal, SignalLike, as_signal
from dsft._transforms.api import rsfft, sfft
from dsft._transforms.options import Method
from dsft._transforms.spectrum import Spectrum

MIN_LENGTH = 32
MAX_COUNT = 10_000

_BINS_PER_LINE = 16  # a line's bins down to 1e-5 of its peak
_GROWTH = 4
_MOST_BINS = 2**14  # unless the lines asked for need more

# A shallow search costs a thirtieth of a deep one, and will do if it shows the lines this far above
# its limit. Neither floor falls as more bins are asked for: a skirt is no reason to look deeper.
_SHALLOW_FLOOR = 3e-3
_DEEP_FLOOR = 1e-4
_CLEAR_OF_LIMIT = 5

# This binds the faintest bins of a skirt. A line's own are then known far better.
_RTOL = 0.15

# More bins are asked for until the errors are this small, relative to the lines, or are noise.
_PRECISION = 1e-5

# Broad lines are stronger than their peaks, so some spare peaks are measured before ranking.
_SPARE_PEAKS = 8


class _Found(NamedTuple):
    spectrum: Spectrum
    bins: Bins
    lines: list[Line]
    constant: complex

    def needs_more_bins(self, count: int) -> bool:
        wanted = self.lines[:count]
        is_precise = all(
            line.is_broad or line.size_error <= _PRECISION * abs(line.amplitude) for line in wanted
        )
        return self.bins.is_full and not (len(wanted) == count and is_precise)

    def needs_lower_floor(self, count: int) -> bool:
        if self.bins.is_full or self.spectrum.method == "dense" or self.bins.limit < DYNAMIC_RANGE:
            return False
        return (
            len(self.lines) < count
            or abs(self.lines[count - 1].amplitude) < _CLEAR_OF_LIMIT * self.bins.limit
        )


def tones(
    x: SignalLike,
    count: int,
    *,
    sample_rate: float | None = None,
    method: Method = "auto",
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
) -> Tones:
    """Return up to ``count`` distinct spectral lines, strongest first, between the bins.

    Lines need about five bins between them. One that drifts or decays counts once, with the
    amplitude of its whole power, weighted towards the middle of the signal.

    Parameters
    ----------
    x : array_like or signal
        At least 32 samples. A real signal gives positive frequencies and each cosine's amplitude.
    count : int
        The most lines to return; at most 10,000.
    sample_rate : float, optional
        In hertz. By default a recording's own, or else frequencies are in cycles a sample.
    method, verify, max_samples, seed, workers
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
    signal = as_signal(x)
    count = checks.integer("count", count, 1, MAX_COUNT)
    n = len(signal)
    if n < MIN_LENGTH:
        raise ValueError(
            f"tones needs at least {MIN_LENGTH} samples, not {n}; ask for bins instead"
        )
    if sample_rate is None:
        sample_rate = getattr(signal, "sample_rate", None)
    else:
        sample_rate = checks.positive("sample_rate", sample_rate)
    options = {"method": method, "max_samples": max_samples, "seed": seed, "workers": workers}
    found, samples_read = _search(signal, count, checks.flag("verify", verify), options)
    return _result(found, count, sample_rate, samples_read)


def _search(
    signal: Signal, count: int, verify: bool, options: dict[str, Any]
) -> tuple[_Found, int]:
    is_real = signal.shows_real() if isinstance(signal, Reader) else signal.dtype.kind != "c"
    all_bins = len(signal) // 2 + 1 if is_real else len(signal)
    s = min(all_bins, _BINS_PER_LINE * (count + 1))
    most = min(all_bins, max(_MOST_BINS, _GROWTH * s))
    samples_read = 0

    def look(s: int, **changes: Any) -> _Found:
        nonlocal samples_read
        spectrum = (rsfft if is_real else sfft)(
            signal, s, norm="forward", window=WINDOW, **options | changes
        )
        samples_read += spectrum.samples_read
        bins = Bins(spectrum, is_real, is_full=len(spectrum) == s < all_bins)
        peaks = Peaks(*(column[: 2 * count + _SPARE_PEAKS] for column in find_lines(bins)))
        return _Found(spectrum, bins, *fit_lines(bins, peaks))

    if options["method"] not in ("auto", "peel"):
        return look(most if options["method"] == "dense" else s, verify=verify), samples_read
    options["rtol"] = _RTOL
    if options["max_samples"] is not None:  # a second search could only leave a worse answer
        return look(s, floor=_DEEP_FLOOR, verify=verify), samples_read

    floor = _SHALLOW_FLOOR
    found = look(s, floor=floor)
    while True:
        is_dense = found.spectrum.method == "dense"
        if s < most and found.needs_more_bins(count):
            s = most if is_dense else min(most, s * _GROWTH)
            found = look(s, method="dense") if is_dense else look(s, floor=floor)
        elif floor > _DEEP_FLOOR and found.needs_lower_floor(count):
            floor = _DEEP_FLOOR
            found = look(s, floor=floor)
        elif verify and not is_dense:
            found, verify = look(s, floor=floor, verify=True), False
        else:
            return found, samples_read


def _result(found: _Found, count: int, sample_rate: float | None, samples_read: int) -> Tones:
    spectrum, bins, all_lines, constant = found
    lines = all_lines[:count]
    n = spectrum.n
    unit = bins.unit * (2 if bins.is_real else 1)
    per_bin = (sample_rate or 1.0) / n
    positions = np.array([line.peak + line.offset for line in lines])
    positions = (positions + n / 2) % n - n / 2 if np.any(2 * np.abs(positions) >= n) else positions
    amplitudes = np.array([line.amplitude for line in lines], complex)
    if bins.is_real:
        amplitudes = np.where(positions < 0, amplitudes.conj(), amplitudes)
        positions = np.abs(positions)

    hidden = max(
        bins.limit * (PROMINENCE if bins.is_full else 1), PROMINENCE * bins.noise, DYNAMIC_RANGE
    )
    limit = max([hidden * SCALLOPING, *(abs(line.amplitude) for line in all_lines[count:])])
    return Tones(
        frequency=positions * per_bin,
        amplitude=np.abs(amplitudes) * unit,
        phase=np.angle(amplitudes),
        frequency_stderr=np.array([line.offset_error for line in lines]) * per_bin,
        amplitude_stderr=np.array([line.size_error for line in lines]) * unit,
        phase_stderr=np.minimum([line.phase_error for line in lines], np.pi),
        offset=constant.real * bins.unit if bins.is_real else constant * bins.unit,
        detection_limit=limit * unit,
        n=n,
        sample_rate=sample_rate,
        center_frequency=spectrum.center_frequency,
        method=spectrum.method,
        samples_read=samples_read,
    )

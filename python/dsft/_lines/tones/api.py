"""``dsft.tones``."""

import dataclasses
import functools
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dsft._base import checks
from dsft._engine.lines import Lines
from dsft._engine.uneven import Floats
from dsft._files.paths import loaded_if_path, naming_its_file
from dsft._lines.clock import Clock
from dsft._lines.inputs import MIN_LENGTH, Axis, Subject, subject_of
from dsft._lines.pooling.even import with_families
from dsft._lines.pooling.trials import MAX_HARMONICS
from dsft._lines.tones import fitted
from dsft._lines.tones.patched import around_gaps
from dsft._lines.tones.result import Tones
from dsft._lines.tones.sampling import (
    Even,
    Sampling,
    Uneven,
    as_wished,
    on_sampling,
    with_gaps_patched,
    without_gaps,
)
from dsft._lines.tones.search import Search, Wishes, lines_if_dominant
from dsft._lines.tones.units import in_users_units
from dsft._lines.tones.worth import Worth
from dsft._lines.worth.wild import spikes_in, tell_of_wild
from dsft._signals.reader import Reader
from dsft._signals.signal import SignalLike, read_whole
from dsft._transforms.dense import require_dense_fits
from dsft._transforms.options import (
    Method,
    check_max_samples,
    check_method,
    check_seed,
    check_workers,
)

MAX_COUNT = 10_000

_MOST_SIFTED = 2**22

# So many lines are taken out before harmonics are pooled, however few are asked for.
_FEWEST_BEFORE_POOLING = 32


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
    errors: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    harmonics: int = 1,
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
    errors : array_like, optional
        Each sample's standard error. Scatter beyond them is estimated and added. For a path, this
        and ``groups`` may name columns, as in `load`.
    groups : array_like, optional
        A label for each sample, such as its filter or instrument. Each group has its own offset.
    harmonics : int
        Also pool up to this many harmonics of each trial fundamental in ``band``, at most 64, and
        list the members of a family that stands out as a whole. It reads every sample.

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
    wishes = checked_wishes(locals())
    rate = None if sample_rate is None else checks.rate(sample_rate)
    known = None if at is None else fitted.known_frequencies(at)
    given = {"errors": errors, "groups": groups}
    columns = {name: each for name, each in given.items() if isinstance(each, str | bool)}
    if columns and not isinstance(x, str | os.PathLike):
        raise TypeError(
            f"{min(columns)} can name a column only beside a path; else give one for each sample"
        )
    worth = Worth(*(None if name in columns else each for name, each in given.items()))
    work = functools.partial(lines_of, band=band, at=known, wishes=wishes)
    return on_sampling(loaded_if_path(x, rate, **columns), times, worth, rate, band, wishes, work)


def checked_wishes(given: Mapping[str, Any]) -> Wishes:
    """From the arguments of `tones`, by name."""
    if given["at"] is not None and given["band"] is not None:
        raise ValueError("give at or band, not both: at seeks no lines")
    if given["at"] is not None and given["harmonics"] != 1:
        raise ValueError("give at or harmonics, not both: list the harmonics in at")
    return Wishes(
        count=checks.integer("count", given["count"], 1, MAX_COUNT),
        method=check_method(given["method"]),
        verify=checks.flag("verify", given["verify"]),
        max_samples=check_max_samples(given["max_samples"]),
        seed=check_seed(given["seed"]),
        workers=check_workers(given["workers"]),
        harmonics=checks.integer("harmonics", given["harmonics"], 1, MAX_HARMONICS),
    )


def tones_on_grid(subject: Subject, count: int, band: Any = None, seed: int = 0) -> Tones:
    """As `tones`, with any gaps bridged."""
    return in_users_units(*Search(subject, band, Wishes(count, seed=seed)).run(), subject.axis)


def lines_of(sampling: Sampling, band: Any, at: Floats | None, wishes: Wishes) -> Tones:
    is_plain = at is None and wishes.harmonics == 1
    gapped = with_gaps_patched(sampling)
    if gapped and is_plain and (lines := _around_gaps(gapped, band, wishes)) is not None:
        return lines
    if isinstance(sampling, Even) and sampling.gaps is not None:
        sampling = as_wished(without_gaps(sampling), band, wishes)
    if isinstance(sampling, Uneven):
        found, axis = (
            fitted.search_taken(sampling, band, wishes)
            if at is None
            else fitted.fit_taken(sampling, at)
        )
        return in_users_units(found, "fit", axis, at)
    subject = subject_of(sampling.signal, sampling.rate, "tones", MIN_LENGTH if at is None else 1)
    axis = axis_of(subject, sampling)
    if at is not None:
        return in_users_units(fitted.fit_even(subject, at, wishes), "fit", axis, at)
    if wishes.harmonics > 1:
        return _pooled(subject, axis, band, wishes)
    if (dominant := lines_if_dominant(subject, band, wishes)) is not None:
        return in_users_units(dominant, "dense", axis)
    found, method = Search(subject, band, wishes).run()
    if wishes.method == "auto" and (tame := _without_spikes(subject, sampling, found, method)):
        return lines_of(tame, band, at, wishes)
    return in_users_units(found, method, axis)


def axis_of(subject: Subject, sampling: Even) -> Axis:
    axis = subject.axis._replace(clock=sampling.clock, center_frequency=sampling.center_frequency)
    return axis if sampling.clock.unit else axis._replace(sample_rate=None)


def _without_spikes(subject: Subject, sampling: Even, lines: Lines, method: str) -> Sampling | None:
    """Return a signal that was read whole with its wild values as gaps, if they make its floor."""
    if method != "dense" or len(subject.signal) > _MOST_SIFTED or not len(lines.noise_floor):
        return None
    samples = read_whole(subject.signal)
    spikes = spikes_in(samples, float(lines.noise_floor.mean()))
    tell_of_wild(len(spikes))
    return (
        without_gaps(sampling._replace(signal=samples, rate=subject.sample_rate, gaps=spikes))
        if len(spikes)
        else None
    )


def _around_gaps(sampling: Even, band: Any, wishes: Wishes) -> Tones | None:
    assert sampling.gaps is not None

    def search(signal: Reader, spent: int) -> Tones:
        subject = subject_of(signal, sampling.rate, "tones")
        own = dataclasses.replace(
            wishes, max_samples=wishes.max_samples and max(1, wishes.max_samples - spent)
        )
        axis = axis_of(subject, sampling)._replace(clock=Clock())
        return in_users_units(*Search(subject, band, own).run(), axis)

    lines = around_gaps(sampling.signal, sampling.gaps, sampling.rate or 1, search)
    return (
        None
        if lines is None
        else dataclasses.replace(lines, _shown=lines._shown | {"clock": sampling.clock._asdict()})
    )


def _pooled(subject: Subject, axis: Axis, band: Any, wishes: Wishes) -> Tones:
    n = len(subject.signal)
    if wishes.method not in ("auto", "dense") or n > (wishes.max_samples or n):
        raise ValueError(f"harmonics reads all {n} samples; leave out method and max_samples")
    require_dense_fits(4 * n, subject.is_real)
    most = max(wishes.count, _FEWEST_BEFORE_POOLING)
    samples = read_whole(subject.signal)
    whole = subject._replace(signal=samples)
    dense = dataclasses.replace(wishes, count=most, method="dense")
    lines, edges = Search(whole, None, dense).run()[0], axis.bins_of(band)
    plain = in_users_units(lines, "dense", Axis(n, 1 / n, subject.is_real, None, None))
    left = samples - plain[lines.have_waveforms].waveform(np.arange(n))
    if band is not None:
        lines = Search(whole, band, dense).run()[0]
    if len(lines.frequency) < most:
        lines = with_families(lines, left, edges, wishes.harmonics)
    return in_users_units(lines, "dense", axis)[: wishes.count]

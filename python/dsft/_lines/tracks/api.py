"""``dsft.track``."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base import checks
from dsft._base.errors import note
from dsft._files.paths import naming_its_file
from dsft._lines.inputs import Subject, subject_of
from dsft._lines.pictures.frames import Layout, power_of_two_within, smooth_length
from dsft._lines.tones.api import tones_on_grid
from dsft._lines.tones.result import Tones
from dsft._lines.tracks import courses
from dsft._lines.tracks.faint import Faint
from dsft._lines.tracks.followed import Followed
from dsft._lines.tracks.result import Tracks
from dsft._signals.signal import SignalLike, costs_of
from dsft._transforms.options import check_seed, check_workers

MAX_LINES = 100
MAX_POINTS = 100_000

_USUAL_POINTS = 500
_SHORTEST_BLOCK = 64

# The spectrogram holds no more values than this, and takes no more samples unless it is verified.
_MOST_VALUES = 2**22 + 2**12
_MOST_SAMPLES = 2**26

# So many more lines are looked at than are followed.
_NEIGHBOURS = 20


def _starts_of(subject: Subject, lines: Tones, band: tuple[float, float]) -> list[float]:
    if (lines.n, lines.sample_rate) != (len(subject.signal), subject.sample_rate):
        raise ValueError(
            "these lines were found in a signal of another length or rate; give tones and track "
            "the same, or give a list of frequencies"
        )
    if len(lines) > MAX_LINES:
        raise ValueError(f"at most {MAX_LINES} lines are followed; give lines[:{MAX_LINES}]")
    starts = lines.frequency.copy()
    for i, course in enumerate(lines._shown["courses"]):
        if course:
            # Where it first has half its greatest size.
            _, step, phases, sizes = course
            first = min(int(np.argmax(np.abs(sizes) >= np.abs(sizes).max() / 2)), len(phases) - 3)
            starts[i] += (phases[first + 2] - phases[first]) / (4 * np.pi * step)
    return list(np.clip(starts / subject.per_bin, *band))


def _checked_lines(subject: Subject, lines: Any, band: tuple[float, float]) -> int | list[float]:
    """Return a count, or the frequencies to start from in bins."""
    if isinstance(lines, Tones):
        return _starts_of(subject, lines, band)
    if isinstance(lines, float | np.floating):
        raise TypeError(
            f"lines must be a count or a list of frequencies, such as [{lines:g}], not {lines!r}"
        )
    if isinstance(lines, str | bytes) or np.ndim(lines) != 1:
        return checks.integer("lines", lines, 1, MAX_LINES)
    if not 1 <= len(lines) <= MAX_LINES:
        raise ValueError(f"lines must hold from 1 to {MAX_LINES} frequencies, not {len(lines)}")
    starts = [checks.real("each of lines", each) / subject.per_bin for each in lines]
    for start in starts:
        if not band[0] <= start <= band[1]:
            raise ValueError(
                f"a line near {start * subject.per_bin:g} lies outside the band, which runs from "
                f"{band[0] * subject.per_bin:g} to {band[1] * subject.per_bin:g} "
                + (
                    "Hz" + " from the centre" * bool(subject.center_frequency)
                    if subject.sample_rate
                    else "cycles a sample; give sample_rate for hertz"
                )
            )
    return starts


def _points(subject: Subject, step: Any) -> Layout:
    """A step that is given has its points on its multiples. The block is still to be chosen."""
    n, rate = len(subject.signal), subject.sample_rate or 1
    if step is None:
        count = min(_USUAL_POINTS, n)
        return Layout(0, count, 0, n / count)
    samples = checks.positive("step", step) * rate
    unit = "s" if subject.sample_rate else "samples"
    least = max(1, n / MAX_POINTS)
    if not least * (1 - 1e-9) <= samples <= n / 2:
        raise ValueError(
            f"step must be from {least / rate:.6g} to {n / 2 / rate:.6g} {unit} for this signal, "
            f"not {step:g}"
        )
    return Layout(0, int(n / samples - 0.5 + 1e-9), samples / 2, samples)


def _look_ahead(
    subject: Subject, wanted: int | list[float], band: Any, lengths: tuple[float, float], seed: int
) -> tuple[list[courses.Course], float, int]:
    """Return the lines' courses, the block that they need, and the samples read to learn that.

    ``lengths`` are the least and the most that a block may have.
    """
    n, per_bin = len(subject.signal), subject.per_bin
    count = wanted if isinstance(wanted, int) else len(wanted)
    if not isinstance(wanted, int):
        # Neighbours count outside the band too, as far as the shortest block lets them reach.
        reach = courses.APART * n / lengths[0] + courses.NEARNESS * np.abs(wanted).max()
        band = (min(wanted) - reach) * per_bin, (max(wanted) + reach) * per_bin
    found = tones_on_grid(subject, _NEIGHBOURS + count, band, seed)
    lines = courses.Neighbourhood(subject.signal, found, per_bin, lengths[1])
    if isinstance(wanted, int):
        known, bins = lines.strongest(count)
    else:
        known, bins = [lines.near(start) for start in wanted], np.array(wanted)
    return known, n * courses.block_for(known, bins), lines.samples_read


@naming_its_file
def track(
    x: SignalLike,
    lines: int | Sequence[float] | NDArray[Any] | Tones,
    *,
    sample_rate: float | None = None,
    band: tuple[float, float] | None = None,
    step: float | None = None,
    verify: bool = False,
    seed: int | None = 0,
    workers: int = 1,
) -> Tracks:
    """Follow lines through time, as they drift, sweep, cross and pause.

    Parameters
    ----------
    x, sample_rate, band, seed, workers
        As for `tones`.
    lines : int, sequence of float or Tones
        The most lines to follow, strongest first; the frequencies near which each starts; or what
        `tones` found in this signal.
    step : float, optional
        The time between points: in seconds, or in samples if there is no rate. By default 1/500
        of the signal.
    verify : bool
        Let each point use all the samples of its step, and not only a block in its middle.

    Returns
    -------
    Tracks

    Examples
    --------
    >>> import numpy as np, dsft
    >>> t = np.arange(1_000_000) / 10_000
    >>> sweep = dsft.track(np.cos(2 * np.pi * (50 * t + t**2)), 1, sample_rate=10_000, step=1)
    >>> sweep.time[:3], sweep.frequency[0, :3].round(2)
    (array([1., 2., 3.]), array([52., 54., 56.]))
    """
    subject = subject_of(x, sample_rate, "track")
    low, high = subject.axis.bins_of(band)
    wanted = _checked_lines(subject, lines, (low, high))
    verify, seed, workers = checks.flag("verify", verify), check_seed(seed), check_workers(workers)
    n, layout = len(subject.signal), _points(subject, step)

    longest = (
        min(_MOST_VALUES * n / (high - low), math.inf if verify else _MOST_SAMPLES) / layout.frames
    )
    longest = min(max(longest, _SHORTEST_BLOCK), 2**20, n)
    # A block of two steps weighs the samples much as one step would without a window.
    length, samples_read = max(2 * layout.step, _SHORTEST_BLOCK), 0
    known = [] if isinstance(wanted, int) else [courses.Course()] * len(wanted)
    if length < longest and wanted:
        known, needed, samples_read = _look_ahead(subject, wanted, band, (length, longest), seed)
        length = max(length, needed)
    is_sparse = length > longest
    sampled = layout._replace(block=max(smooth_length(min(length, longest)), 16))
    whole = layout._replace(block=max(power_of_two_within(min(longest, layout.step)), 16))
    follow = functools.partial(Followed, subject, wanted, known, (low, high), workers)
    found = follow(whole, None) if verify and is_sparse else follow(sampled, sampled.centres)
    if is_sparse and not verify and found.has_beaten(rng := np.random.default_rng(seed)):
        samples_read += found.samples_read
        if n <= costs_of(subject.signal).max_unasked_pass:
            found = follow(whole, None)
        else:
            jitter = sampled.step * (rng.random(sampled.frames) - 0.5)
            found = follow(sampled, sampled.centres + jitter)
    most = min(n, math.inf if verify else _MOST_SAMPLES / layout.frames)
    faint = Faint(subject, (low, high), sampled, most, workers)
    tracks = faint.completed(found.tracks(samples_read), wanted, band, seed)
    if not isinstance(wanted, int):
        for bins in np.array(wanted)[np.isnan(tracks.frequency).all(axis=1)]:
            note(f"no line stands out near {bins * subject.per_bin:.10g}")
    return tracks

"""``dsft.track``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, final

import numpy as np
from numpy.typing import NDArray

from dsft._base import checks, tables
from dsft._base.errors import note
from dsft._lines import courses
from dsft._lines.api import tones_on_grid
from dsft._lines.cells import cells_of_tracks
from dsft._lines.crossings import untangle
from dsft._lines.frames import BETA, Layout, power_of_two_within, read_frames, smooth_length
from dsft._lines.frozen import Result
from dsft._lines.inputs import Subject, subject_of
from dsft._lines.ridges import LOBE, Floats, Picture, Ridge
from dsft._plots.pictures import plot_tracks
from dsft._signals.signal import SignalLike
from dsft._transforms.options import check_seed, check_workers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LINES = 100
MAX_POINTS = 100_000
MEASURES = ("frequency", "amplitude", "frequency_stderr", "amplitude_stderr")

_USUAL_POINTS = 500
_SHORTEST_BLOCK = 64

# The spectrogram holds no more values than this, and takes no more samples unless it is verified.
_MOST_VALUES = 2**22 + 2**12
_MOST_SAMPLES = 2**26

# Overlapping blocks are worth this many separate ones for each of their lengths.
_INDEPENDENT_BLOCKS = 2.8

# So many more lines are looked at than are followed.
_NEIGHBOURS = 20


@final
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tracks(Result):
    """Lines through time; each array is [line, time]. It is immutable, and `track` makes it."""

    __module__ = "dsft"
    time: NDArray[np.float64]
    """In seconds, or in samples if there is no rate."""
    frequency: NDArray[np.float64]
    """In hertz from the centre, or in cycles a sample. NaN while the line is off."""
    amplitude: NDArray[np.float64]
    """0 while the line is off."""
    frequency_stderr: NDArray[np.float64]
    amplitude_stderr: NDArray[np.float64]
    blind_spot: float
    """The longest stretch that no block saw, as a share of the signal."""

    def __len__(self) -> int:
        return len(self.frequency)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each line's frequency against time, on these Matplotlib axes or new ones."""
        return plot_tracks(
            ax,
            self.time,
            self.frequency,
            self.frequency_stderr,
            self.sample_rate,
            self.center_frequency,
        )

    def _columns(self) -> dict[str, NDArray[Any]]:
        lines, times = np.indices(self.frequency.shape).reshape(2, -1)
        columns = {"line": lines + 1, "time": self.time[times]}
        return columns | {name: getattr(self, name).ravel() for name in MEASURES}

    def to_pandas(self) -> Any:
        """Return a DataFrame with a row for each line and time. Lines count from 1, as printed."""
        return tables.data_frame(self._columns())

    def _table(self) -> tuple[str, tables.Cells, int]:
        caption = (
            f"Tracks: {len(self)} lines at {len(self.time)} times, from {self.samples_read} "
            f"samples of {self.n}; blind spot {self.blind_spot:.2g}"
        )
        cells = cells_of_tracks(self)
        return caption, cells, len(self.time) - len(next(iter(cells.values()), self.time))

    def __repr__(self) -> str:
        return tables.shown(*self._table())

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())


def _checked_lines(subject: Subject, lines: Any, band: tuple[float, float]) -> int | list[float]:
    """Return a count, or the frequencies to start from in bins."""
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


def _ridges_near(
    picture: Picture,
    starts: list[float],
    known: list[courses.Course],
    per_channel: float,
    first: int,
) -> list[Ridge]:
    ridges = []
    for bins, course in zip(starts, known, strict=True):
        centre, reach = course.centre / per_channel - first, 1 + course.reach / per_channel
        tolerance = max(LOBE, courses.NEARNESS * abs(bins) / per_channel)
        start = bins / per_channel - first
        # Further off, a line that sweeps away may be meant.
        lane = (centre - reach, centre + reach) if abs(start - centre) < reach else picture.band
        ridges.append(picture.near(start, tolerance, lane))
    return ridges


def _carry_to_ends(
    frequency: Floats, stderr: Floats, lateness: Floats, end: NDArray[np.bool_], near: NDArray[Any]
) -> None:
    """The blocks at an end lie further in than their points, so lines are carried on to those."""
    slopes = np.diff(frequency[:, near])
    bend, error = np.diff(slopes), stderr[:, near[1:2]]
    halfway = np.flatnonzero(end) + lateness[end] / 2 - near[1]
    slope = (
        slopes.mean(axis=1, keepdims=True) + np.where(np.abs(bend) > 10 * error, bend, 0) * halfway
    )
    frequency[:, end] -= np.nan_to_num(slope) * lateness[end]
    stderr[:, end] = np.hypot(stderr[:, end], np.nan_to_num(np.hypot(bend, error)) * lateness[end])


def _columns(ridges: list[Ridge], picture: Picture, lateness: Floats) -> list[Floats]:
    """Return frequencies and powers, then their errors. ``lateness`` is each block's, in frames."""
    columns = np.full((4, len(ridges), len(lateness)), np.nan)
    for line, ridge in enumerate(ridges):
        frames = sorted(ridge)
        columns[1, line] = 0
        if frames:
            columns[:, line, frames] = np.array([ridge[frame][:4] for frame in frames]).T
        nearest = np.interp(
            np.arange(len(lateness)), frames or [0], columns[0, line, frames] if frames else [0]
        ).astype(int)
        for frame in np.flatnonzero(columns[1, line] == 0).tolist():
            columns[3, line, frame] = picture.floor(frame)[
                np.clip(nearest[frame], 0, picture.power.shape[1] - 1)
            ]
    inner = np.flatnonzero(np.abs(lateness) < 0.01)
    if len(inner) >= 3:
        _carry_to_ends(columns[0], columns[2], lateness, lateness >= 0.01, inner[:3])
        _carry_to_ends(columns[0], columns[2], lateness, lateness <= -0.01, inner[-3:])
    return list(columns)


def track(
    x: SignalLike,
    lines: int | Sequence[float] | NDArray[Any],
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
    lines : int or sequence of float
        The most lines to follow, strongest first; or the frequencies near which each starts.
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
    if length < longest:
        known, needed, samples_read = _look_ahead(subject, wanted, band, (length, longest), seed)
        length = max(length, needed)
    is_pass = verify and length > longest
    block = (
        power_of_two_within(min(longest, layout.step))
        if is_pass
        else smooth_length(min(length, longest))
    )
    layout = layout._replace(block=max(block, 16))
    starts = layout.starts_around(layout.centres, n)

    per_channel = n / layout.block
    first = math.floor(low / per_channel) - (0 if subject.is_real and low == 0 else 2 * LOBE)
    first = max(first, 0 if subject.is_real else -layout.block // 2)
    last = min(math.ceil(high / per_channel) + 2 * LOBE, layout.block // 2)
    edges = np.arange(first, last + 2)
    frames = read_frames(
        subject.signal, layout, None if is_pass else starts, edges, workers, is_rounded=True
    )
    unit = frames.power.max() or 1
    frames.power[:] /= unit
    window = np.kaiser(layout.block + 1, BETA)
    bandwidth = layout.block * float(window @ window / window.sum() ** 2)
    blocks = max(1, layout.step / layout.block * _INDEPENDENT_BLOCKS) if is_pass else 1
    picture = Picture(frames.power, blocks, (low / per_channel - first, high / per_channel - first))

    if isinstance(wanted, int):
        ridges = picture.strongest(wanted, -first)
    else:
        ridges = _ridges_near(picture, wanted, known, per_channel, first)
        for bins in (bins for bins, ridge in zip(wanted, ridges, strict=True) if not ridge):
            note(f"no line stands out near {bins * subject.per_bin:.10g}")
    untangle(ridges)
    lateness = (
        np.zeros(layout.frames)
        if is_pass
        else (starts + (layout.block - 1) / 2 - layout.centres) / layout.step
    )
    frequency, power, frequency_stderr, power_stderr = _columns(ridges, picture, lateness)
    scale = (1 + subject.is_real) * math.sqrt(unit / bandwidth)
    return Tracks(
        time=layout.centres / (subject.sample_rate or 1),
        frequency=np.clip((frequency + first) * per_channel, low, high) * subject.per_bin,
        amplitude=scale * np.sqrt(power),
        frequency_stderr=frequency_stderr * per_channel * subject.per_bin,
        amplitude_stderr=scale * (np.sqrt(power + power_stderr) - np.sqrt(power)),
        blind_spot=0.0 if is_pass else max(0.0, layout.step - 0.7 * layout.block) / n,
        n=n,
        sample_rate=subject.sample_rate,
        center_frequency=subject.center_frequency,
        samples_read=samples_read + frames.samples_read,
    )

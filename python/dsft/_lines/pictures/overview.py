"""``dsft.overview``."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, final

import numpy as np
from numpy.typing import NDArray

from dsft._base import checks
from dsft._lines.frozen import Result
from dsft._lines.inputs import Subject, subject_of
from dsft._lines.pictures.frames import (
    HOPS_PER_BLOCK,
    Layout,
    power_of_two_within,
    read_frames,
    samples_of,
)
from dsft._plots.pictures import plot_spectrogram
from dsft._signals.signal import Signal, SignalLike, costs_of
from dsft._transforms.options import check_seed, check_workers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CELLS = 2**26

_BLOCKS_A_COLUMN = 4
_CHANNELS_A_ROW = 2

# Where those would skip some samples and yet read more than this share, both are halved.
_MOST_SHARE = 1 / 16

_SHORTEST_BLOCK, _LONGEST_BLOCK = 16, 2**18

# In blocks that were only long enough for a few rows, a low line would beat with its mirror image.
_FEWEST_ROWS_RESOLVED = 128

# A narrow band needs long blocks, and then fewer are read.
_MOST_SAMPLES = 2**26


@final
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Overview(Result):
    """Power against frequency and time. It is immutable, and `overview` makes it."""

    __module__ = "dsft"
    time: NDArray[np.float64]
    """Of each column's middle, in seconds, or in samples if there is no rate."""
    frequency: NDArray[np.float64]
    """Of each row's middle, in hertz from the centre, or in cycles a sample."""
    power: NDArray[np.float64]
    """[frequency, time]. A steady line's peak is its amplitude squared."""
    level: NDArray[np.float64]
    """The root mean square of each column, within the band."""
    blind_spot: float
    """The longest stretch that no block saw, as a share of the signal."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the power in dB, on these Matplotlib axes or new ones."""
        return plot_spectrogram(
            ax, self.time, self.frequency, self.power, self.sample_rate, self.center_frequency
        )

    def __repr__(self) -> str:
        return (
            f"Overview: {len(self.frequency)} frequencies by {len(self.time)} times, from "
            f"{self.samples_read} samples of {self.n}; blind spot {self.blind_spot:.2g}"
        )


def _checked_shape(shape: Any) -> tuple[int, int]:
    if isinstance(shape, str | bytes) or not hasattr(shape, "__len__") or len(shape) != 2:
        raise TypeError(f"shape must be a pair (frequencies, times), not {shape!r}")
    rows, columns = (checks.integer("each side of shape", side, 1) for side in shape)
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"shape {rows, columns} has more than {MAX_CELLS} cells; ask for fewer, or for a band"
        )
    return rows, columns


def _layout(n: int, band_share: float, rows: int, columns: int) -> Layout:
    rows = max(rows, _FEWEST_ROWS_RESOLVED)
    # A short signal cannot fill all rows and all columns, and then both give way alike.
    balanced = 4 * math.sqrt(n / band_share * rows / columns)
    wanted = min(1.5 * _CHANNELS_A_ROW * rows / band_share, balanced, n / 2, _LONGEST_BLOCK)
    block = power_of_two_within(max(wanted, _SHORTEST_BLOCK))
    frames = min(columns, 16 * n // block, max(_MOST_SAMPLES // block, 1))
    return Layout(block, frames, 0, n / frames)


def _thinned(layout: Layout) -> tuple[Layout, int]:
    """Return the layout for a look at a part of the signal, and the most blocks in a column."""
    share = _BLOCKS_A_COLUMN * layout.block / layout.step
    if not _MOST_SHARE < share < 1 or layout.block == _SHORTEST_BLOCK:
        return layout, _BLOCKS_A_COLUMN
    block = layout.block // 2 if share >= 2 * _MOST_SHARE else layout.block
    return layout._replace(block=block), _BLOCKS_A_COLUMN // 2


def _starts(
    layout: Layout, most: int, signal: Signal, verify: bool, seed: int
) -> NDArray[np.int64] | None:
    """Return each column's blocks, or None if only a pass can cover the signal."""
    n = len(signal)
    # One hop less still shows every moment at half its size or more.
    to_tile = math.ceil((HOPS_PER_BLOCK - (not verify)) * layout.step / layout.block)
    if verify and to_tile > most:
        return None
    count = min(
        to_tile,
        most,
        n if verify else max(1, _MOST_SAMPLES // (layout.frames * layout.block)),
    )
    # Every moment is as likely to be seen, or the blocks would beat against a signal that repeats.
    rng, costs = np.random.default_rng(seed), costs_of(signal)
    if costs.is_remote and layout.step > max(costs.window_overhead, count * layout.block):
        # One request a column. Under this window, blocks that share a half share little noise.
        middles = layout.centres + layout.step * (rng.random(layout.frames) - 0.5)
        places = (np.arange(count) - (count - 1) / 2) * layout.block / 2
        return layout.starts_around(middles[:, None] + places, n)
    jitter = (count < to_tile) * (rng.random((layout.frames, count)) - 0.5)
    shares = (np.arange(count) + 0.5 + jitter) / count - 0.5
    return layout.starts_around(layout.centres[:, None] + shares * layout.step, n)


def _edges(bounds: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.int64] | slice]:
    """Return the first channel of each row that is made, and which of those each row shows."""
    if bounds[1] - bounds[0] >= 1:
        edges = np.ceil(bounds - 1e-9).astype(np.int64)
        edges[-1] += bounds[-1] - edges[-1] > -1e-9
        return edges, slice(None)
    nearest = np.ceil(bounds[:-1] + (bounds[1] - bounds[0] - 1) / 2).astype(np.int64)
    return np.arange(nearest[0], nearest[-1] + 2), nearest - nearest[0]


def _add_ends(
    subject: Subject, layout: Layout, edges: NDArray[np.int64], power: NDArray[np.float64]
) -> int:
    """Let the samples count that only a block over an end sees well. Return how many were read."""
    n, block = len(subject.signal), layout.block
    distances = np.arange(-len(edges) + 2, len(edges) - 1)
    for frame, first, padding in ((0, 0, (block // 2, 0)), (-1, n - block, (0, block // 2))):
        padded = np.pad(samples_of(subject.signal, first, first + block), padding)
        starts = np.arange(3) * block // HOPS_PER_BLOCK
        cut = read_frames(
            padded, Layout(block, 3, 0, 1), starts, edges, 1, shows_peaks=True
        ).power.max(axis=0)
        # A line that the end cuts off leaks this much at most.
        size = 1 << len(distances).bit_length() + 1
        spread = np.fft.irfft(
            np.fft.rfft(power[frame], size) * np.fft.rfft(1 / (1 + distances**2), size)
        )
        leak = 8 * spread[len(edges) - 2 :][: len(cut)] + 4 * power[frame].max() / block**2
        power[frame] = np.where(cut > leak, np.maximum(cut, power[frame]), power[frame])
    return 2 * block


def overview(
    x: SignalLike,
    *,
    sample_rate: float | None = None,
    band: tuple[float, float] | None = None,
    shape: tuple[int, int] = (1024, 1024),
    verify: bool = False,
    seed: int | None = 0,
    workers: int = 1,
) -> Overview:
    """Return a spectrogram of the whole signal, from a few short blocks in each column.

    Parameters
    ----------
    x, sample_rate, band, seed, workers
        As for `tones`.
    shape : (int, int)
        The numbers of frequencies and of times.
    verify : bool
        Use every sample. A burst then shows at its own amplitude, however short it is beside a
        column.

    Returns
    -------
    Overview

    Examples
    --------
    >>> import numpy as np, dsft
    >>> x = 3 * np.cos(2 * np.pi * 440 * np.arange(10**6) / 8000)
    >>> seen = dsft.overview(x, sample_rate=8000, shape=(100, 50))
    >>> seen.power.shape, float(seen.power.max().round(1))
    ((100, 50), 9.0)
    """
    subject = subject_of(x, sample_rate, "overview")
    low, high = subject.axis.bins_of(band)
    rows, columns = _checked_shape(shape)
    verify, workers = checks.flag("verify", verify), check_workers(workers)
    n = len(subject.signal)
    layout = _layout(n, (high - low) / n, rows, columns)
    layout, most = (layout, _BLOCKS_A_COLUMN) if verify else _thinned(layout)
    starts = _starts(layout, most, subject.signal, verify, check_seed(seed))

    bounds = np.linspace(low, high, rows + 1)
    edges, rows_shown = _edges(bounds * (layout.block / n))
    power, level, _, samples_read = read_frames(
        subject.signal, layout, starts, edges, workers, shows_peaks=True
    )
    blind_spot = 0.0
    if starts is not None:
        blind_spot = (
            max(
                0,
                np.diff(np.sort(starts, axis=None), prepend=0, append=n - layout.block).max()
                - layout.block // 2,
            )
            / n
        )
    if blind_spot == 0:
        samples_read += _add_ends(subject, layout, edges, power)
    if layout.frames < columns:
        nearest = (np.arange(columns) * 2 + 1) * layout.frames // (2 * columns)
        power, level = power[nearest], level[nearest]
    return Overview(
        time=(np.arange(columns) + 0.5) * n / columns / (subject.sample_rate or 1),
        frequency=(bounds[1:] + bounds[:-1]) / 2 * subject.per_bin,
        power=power.T[rows_shown],
        level=np.sqrt(level),
        blind_spot=float(blind_spot),
        n=n,
        sample_rate=subject.sample_rate,
        center_frequency=subject.center_frequency,
        samples_read=samples_read,
    )

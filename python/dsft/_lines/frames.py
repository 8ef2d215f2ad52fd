"""Where the blocks of a spectrogram lie."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import FrameRequest, Frames, find_frames
from dsft._lines.dask_frames import frames_on_workers
from dsft._signals.signal import Signal
from dsft._signals.stores.dask_signal import DaskSignal

# Of the Kaiser window: its sidelobes lie 90 dB down.
BETA = 12.0
LEAK = 1e-9

HOPS_PER_BLOCK = 4


class Layout(NamedTuple):
    """Frame ``f`` stands for the samples from ``origin + f * step`` to the next."""

    block: int
    frames: int
    origin: float
    step: float

    @property
    def centres(self) -> NDArray[np.float64]:
        return self.origin + (np.arange(self.frames) + 0.5) * self.step

    def starts_around(self, centres: NDArray[np.float64], n: int) -> NDArray[np.int64]:
        return np.clip(np.round(centres - self.block / 2), 0, n - self.block).astype(np.int64)


def read_frames(
    signal: Signal,
    layout: Layout,
    starts: NDArray[np.int64] | None,
    edges: NDArray[np.int64],
    workers: int,
    *,
    shows_peaks: bool = False,
    is_rounded: bool = False,
) -> Frames:
    """Return the mean power of each frame's blocks, or with no ``starts`` of all that it holds."""
    request = functools.partial(_request, layout, shows_peaks, is_rounded)
    if isinstance(signal, DaskSignal) and starts is not None:
        by_frame = starts.reshape(layout.frames, -1)
        return frames_on_workers(signal, request, edges, by_frame, layout.block)
    return find_frames(signal, request(edges, starts), workers)


def _request(
    layout: Layout,
    shows_peaks: bool,
    is_rounded: bool,
    edges: NDArray[np.int64],
    starts: NDArray[np.int64] | None,
) -> FrameRequest:
    return FrameRequest(
        layout.block,
        BETA,
        edges.tolist(),
        shows_peaks,
        is_rounded,
        layout.frames if starts is None else len(starts),
        [] if starts is None else starts.ravel().tolist(),
        layout.origin,
        layout.step,
    )


def samples_of(signal: Signal, start: int, stop: int) -> NDArray[np.inexact]:
    if isinstance(signal, np.ndarray):
        samples = signal[start:stop]
    elif signal.lives_elsewhere:  # a block would read on to the end of its chunk
        samples = signal.take(np.arange(start, stop))
    else:
        samples = signal.block(start, stop)
    return np.asarray(samples, complex if samples.dtype.kind == "c" else float)


def windows_of(signal: Signal, starts: NDArray[np.int64], width: int) -> NDArray[np.inexact]:
    """Return a row of samples from each start."""
    samples = signal.take((starts[:, None] + np.arange(width)).ravel()).reshape(-1, width)
    return np.asarray(samples, complex if samples.dtype.kind == "c" else float)


def power_of_two_within(length: float) -> int:
    return 1 << (int(length).bit_length() - 1)


def smooth_length(length: float) -> int:
    unit = max(2, power_of_two_within(length) // 8)
    return max(size * unit for size in (8, 9, 10, 12, 14, 15) if size * unit <= length)

"""Where the blocks of a spectrogram lie."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import FrameRequest, Frames, find_frames
from dsft._signals.reader import Reader
from dsft._signals.signal import Signal

# Of the Kaiser window: its sidelobes lie 90 dB down.
BETA = 12.0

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


@functools.lru_cache(16)
def bandwidth_of(block: int) -> float:
    """Return what a line's powers add up to over the channels. Long blocks all give the same."""
    window = np.kaiser(min(block, 4096) + 1, BETA)
    return (len(window) - 1) * float(window @ window / window.sum() ** 2)


def read_frames(
    signal: Signal,
    layout: Layout,
    starts: NDArray[np.int64] | None,
    edges: NDArray[np.int64],
    workers: int,
    *,
    shows_peaks: bool = False,
    shows_phases: bool = False,
) -> Frames:
    """Return the mean power of each frame's blocks, or with no ``starts`` of all that it holds."""
    request = functools.partial(_request, layout, shows_peaks, shows_phases, edges)
    if isinstance(signal, Reader) and signal.lives_elsewhere and starts is not None:
        work = functools.partial(_frames_of_part, request, signal.is_real)
        parts = signal.map_windows(work, starts.reshape(layout.frames, -1), layout.block)
        if None not in parts:  # else it fails here, where a bad sample's place is known
            *arrays, counts = zip(*filter(None, parts), strict=True)
            power, level, phasors = map(np.concatenate, arrays)
            return Frames(power, level, phasors, sum(counts))
    return find_frames(signal, request(starts), workers)


def _frames_of_part(
    request: Callable[[NDArray[np.int64]], FrameRequest],
    is_real: bool,
    starts: NDArray[np.int64],
    samples: NDArray[Any],
) -> Frames | None:
    if not is_real and samples.dtype.kind != "c":  # one part may be real where others are not
        samples = samples.astype(complex)
    try:
        return find_frames(samples, request(starts), 1)
    except ValueError:
        return None


def _request(
    layout: Layout,
    shows_peaks: bool,
    shows_phases: bool,
    edges: NDArray[np.int64],
    starts: NDArray[np.int64] | None,
) -> FrameRequest:
    return FrameRequest(
        layout.block,
        BETA,
        edges.tolist(),
        shows_peaks,
        shows_phases and starts is not None,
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

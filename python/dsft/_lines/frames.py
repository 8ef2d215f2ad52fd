"""Where the blocks of a spectrogram lie."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import FrameRequest, Frames, find_frames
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
) -> Frames:
    """Return the mean power of each frame's blocks, or with no ``starts`` of all that it holds."""
    if isinstance(signal, DaskSignal) and starts is not None:
        return _read_on_workers(signal, layout, starts, edges, shows_peaks)
    return find_frames(signal, _request(layout, starts, edges, shows_peaks), workers)


def _request(
    layout: Layout, starts: NDArray[np.int64] | None, edges: NDArray[np.int64], shows_peaks: bool
) -> FrameRequest:
    return FrameRequest(
        layout.block,
        BETA,
        edges.tolist(),
        shows_peaks,
        layout.frames if starts is None else len(starts),
        [] if starts is None else starts.ravel().tolist(),
        layout.origin,
        layout.step,
    )


def _packed_frames(
    layout: Layout,
    edges: NDArray[np.int64],
    shows_peaks: bool,
    starts: NDArray[np.int64],
    samples: NDArray[Any],
) -> tuple[NDArray[np.float32], NDArray[np.float64], NDArray[np.float64]]:
    """Return the powers as shares of each frame's tallest, that one, and the levels, or NaN."""
    try:
        power, level, _ = find_frames(samples, _request(layout, starts, edges, shows_peaks), 1)
    except ValueError:  # which would count the bad sample's place from the start of these
        power, level = np.zeros((len(starts), len(edges) - 1)), np.full(len(starts), np.nan)
    tallest = power.max(axis=1, keepdims=True, initial=np.finfo(float).tiny)
    return (power / tallest).astype(np.float32), tallest, level


def _read_on_workers(
    signal: DaskSignal,
    layout: Layout,
    starts: NDArray[np.int64],
    edges: NDArray[np.int64],
    shows_peaks: bool,
) -> Frames:
    starts = starts.reshape(layout.frames, -1)
    parts = signal.map_windows(
        functools.partial(_packed_frames, layout, edges, shows_peaks), starts, layout.block
    )
    shares, tallest, level = map(np.concatenate, zip(*parts, strict=True))
    power = shares * tallest
    if (failed := np.isnan(level)).any():
        request = _request(layout, starts[failed], edges, shows_peaks)
        power[failed], level[failed], _ = find_frames(signal, request, 1)
    return Frames(power, level, starts.size * layout.block)


def samples_of(signal: Signal, start: int, stop: int) -> NDArray[np.inexact]:
    if isinstance(signal, np.ndarray):
        samples = signal[start:stop]
    elif signal.lives_elsewhere:  # a block would read on to the end of its chunk
        samples = signal.take(np.arange(start, stop))
    else:
        samples = signal.block(start, stop)
    return np.asarray(samples, complex if samples.dtype.kind == "c" else float)


def power_of_two_within(length: float) -> int:
    return 1 << (int(length).bit_length() - 1)


def smooth_length(length: float) -> int:
    unit = max(2, power_of_two_within(length) // 8)
    return max(size * unit for size in (8, 9, 10, 12, 14, 15) if size * unit <= length)

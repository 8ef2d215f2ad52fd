"""Where the blocks of a spectrogram lie."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import FrameRequest, Frames, find_frames
from dsft._signals.signal import Signal
from dsft._signals.stores.dask_signal import DaskSignal
from dsft._signals.stores.packing import packed, unpacked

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


class _Rows(NamedTuple):
    edges: NDArray[np.int64]
    shows_peaks: bool
    is_rounded: bool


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
    rows = _Rows(edges, shows_peaks, is_rounded)
    if isinstance(signal, DaskSignal) and starts is not None:
        return _read_on_workers(signal, layout, rows, starts)
    return find_frames(signal, _request(layout, rows, starts), workers)


def _request(layout: Layout, rows: _Rows, starts: NDArray[np.int64] | None) -> FrameRequest:
    return FrameRequest(
        layout.block,
        BETA,
        rows.edges.tolist(),
        rows.shows_peaks,
        rows.is_rounded,
        layout.frames if starts is None else len(starts),
        [] if starts is None else starts.ravel().tolist(),
        layout.origin,
        layout.step,
    )


def _packed_frames(
    layout: Layout, rows: _Rows, starts: NDArray[np.int64], samples: NDArray[Any]
) -> tuple[bytes, NDArray[np.float64], NDArray[np.float64]]:
    """Return the powers in a unit for each frame, those units, and the levels, or NaN."""
    try:
        power, level, _ = find_frames(samples, _request(layout, rows, starts), 1)
    except ValueError:  # which would count the bad sample's place from the start of these
        power, level = np.zeros((len(starts), len(rows.edges) - 1)), np.full(len(starts), np.nan)
    # A power of two leaves the digits as they are.
    units = np.ldexp(0.5, np.frexp(power.max(axis=1, keepdims=True))[1])
    return packed((power / units).astype("<f4").tobytes(), 4), units, level


def _read_on_workers(
    signal: DaskSignal, layout: Layout, rows: _Rows, starts: NDArray[np.int64]
) -> Frames:
    starts = starts.reshape(layout.frames, -1)
    parts = signal.map_windows(
        functools.partial(_packed_frames, layout, rows), starts, layout.block
    )
    packets, units, levels = zip(*parts, strict=True)
    words = b"".join(unpacked(packet, 4) for packet in packets)
    shares = np.frombuffer(words, "<f4").reshape(layout.frames, -1)
    power, level = shares * np.concatenate(units), np.concatenate(levels)
    if (failed := np.isnan(level)).any():
        power[failed], level[failed], _ = find_frames(
            signal, _request(layout, rows, starts[failed]), 1
        )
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

"""Where the blocks of a spectrogram lie."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import FrameRequest, Frames, find_frames
from dsft._signals.signal import Signal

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
    listed = [] if starts is None else starts.ravel().tolist()
    request = FrameRequest(
        layout.block,
        BETA,
        edges.tolist(),
        shows_peaks,
        layout.frames,
        listed,
        layout.origin,
        layout.step,
    )
    return find_frames(signal, request, workers)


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

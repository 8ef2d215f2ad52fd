"""Frames of blocks at given places in a Dask array, which are made where its chunks live."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import FrameRequest, Frames, find_bands, find_frames, frames_of_bands
from dsft._signals.stores.dask_jobs import InParts
from dsft._signals.stores.dask_signal import DaskSignal
from dsft._signals.stores.packing import packed, packed_indices, unpacked, unpacked_indices

_Indices = NDArray[np.int64]
_Request = Callable[[_Indices, _Indices], FrameRequest]
"""From the rows' edges and the blocks' starts."""

_Packed = tuple[bytes, NDArray[np.float64], NDArray[np.float64]]
"""The powers in a unit for each frame, those units, and the levels, which are NaN on a failure."""


def _packed(power: NDArray[np.float64], level: NDArray[np.float64]) -> _Packed:
    # A power of two leaves the digits as they are.
    units = np.ldexp(0.5, np.frexp(power.max(axis=1, keepdims=True))[1])
    return packed((power / units).astype("<f4").tobytes(), 4), units, level


class _Work(NamedTuple):
    """A failure is left to the client, since here a bad sample's place in the whole is unknown."""

    request: _Request
    packed_edges: bytes
    rows: int
    channels: int
    is_real: bool

    def frames(self, starts: _Indices, samples: NDArray[Any]) -> _Packed:
        try:
            power, level, _ = find_frames(samples, self._request_at(starts), 1)
        except ValueError:
            return self._failed(len(starts))
        return _packed(power, level)

    def bands(self, starts: _Indices, samples: NDArray[Any]) -> NDArray[np.complex128]:
        # A chunk may be real where the others are not.
        samples = samples if self.is_real else np.asarray(samples, complex)
        try:
            return find_bands(samples, self._request_at(starts))
        except ValueError:
            return np.full(starts.size * self.channels, np.nan, complex)

    def frames_of_bands(self, starts: _Indices, bands: NDArray[np.complex128]) -> _Packed:
        power, level = frames_of_bands(self._request_at(starts), self.is_real, bands)
        return _packed(power, level) if np.isfinite(level).all() else self._failed(len(starts))

    def _request_at(self, starts: _Indices) -> FrameRequest:
        return self.request(np.frombuffer(unpacked_indices(self.packed_edges), "<i8"), starts)

    def _failed(self, frames: int) -> _Packed:
        return _packed(np.zeros((frames, self.rows)), np.full(frames, np.nan))


def frames_on_workers(
    signal: DaskSignal, request: _Request, edges: _Indices, starts: _Indices, block: int
) -> Frames:
    """``starts`` has a row for each frame."""
    channels = int(edges[-1] - edges[0]) + 3
    packed_edges = packed_indices(edges.astype("<i8").tobytes())
    work = _Work(request, packed_edges, len(edges) - 1, channels, signal.is_real)
    in_parts = InParts(work.bands, work.frames_of_bands, 16 * channels * starts.shape[1])
    parts = signal.map_windows(work.frames, starts, block, in_parts)

    packets, units, levels = zip(*parts, strict=True)
    words = b"".join(unpacked(packet, 4) for packet in packets)
    shares = np.frombuffer(words, "<f4").reshape(len(starts), -1)
    power, level = shares * np.concatenate(units), np.concatenate(levels)
    if (failed := np.isnan(level)).any():
        power[failed], level[failed], _ = find_frames(signal, request(edges, starts[failed]), 1)
    return Frames(power, level, starts.size * block)

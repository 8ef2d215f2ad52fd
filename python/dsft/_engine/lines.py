"""The engine's search for lines, and its frames of power against time."""

import enum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._core import Engine, FrameRequest, LineRequest
from dsft._engine.pool import with_engine

if TYPE_CHECKING:
    from dsft._core import _Samples

__all__ = [
    "KINDS",
    "FrameRequest",
    "Frames",
    "GiveWay",
    "LineRequest",
    "Lines",
    "find_frames",
    "lines_from_survey",
    "lines_from_whole",
    "whole_request",
]

KINDS = np.array(["steady", "decaying", "varying"])


class GiveWay(enum.IntEnum):
    """When a survey gives way to the whole spectrum; mirrors ``dsft::GiveWay``."""

    NEVER = 0
    IF_UNSTEADY = 1
    IF_UNSETTLED = 2


class Lines(NamedTuple):
    """As in `Tones`, but frequencies and decays are for the whole record, and kinds are numbers."""

    frequency: NDArray[np.float64]
    amplitude: NDArray[np.float64]
    phase: NDArray[np.float64]
    frequency_stderr: NDArray[np.float64]
    amplitude_stderr: NDArray[np.float64]
    phase_stderr: NDArray[np.float64]
    kind: NDArray[np.int64]
    decay: NDArray[np.float64]
    peak_amplitude: NDArray[np.float64]
    harmonic: NDArray[np.int64]
    fundamental: NDArray[np.float64]
    noise: NDArray[np.float64]
    """The amplitude of a line that has the power of the noise in one bin."""
    first_bin: NDArray[np.int64]
    last_bin: NDArray[np.int64]
    """Of those in which its power lies."""
    offset: complex
    detection_limit: float
    blind_spot: float
    clear_limit: float
    spectrum_frequency: NDArray[np.float64]
    spectrum: NDArray[np.float64]
    noise_floor: NDArray[np.float64]
    samples_read: int
    stop: int
    rounding: float
    """Smaller lines were taken for that."""

    def only(self, is_kept: NDArray[np.bool_]) -> "Lines":
        columns = self._fields[: self._fields.index("offset")]
        return self._replace(**{name: getattr(self, name)[is_kept] for name in columns})


class Frames(NamedTuple):
    power: NDArray[np.float64]
    """[frame, row]"""
    level: NDArray[np.float64]
    samples_read: int


def find_frames(signal: "_Samples", request: FrameRequest, workers: int) -> Frames:
    power, level, samples_read = with_engine(Engine.frames, signal, request, workers)
    return Frames(power.reshape(len(level), -1), level, samples_read)


def whole_request(count: int, band: tuple[float, float], length: int) -> LineRequest:
    """Return the request for a record that is in memory, and is transformed whole."""
    return LineRequest(
        count=count,
        low=band[0],
        high=band[1],
        verify=False,
        max_samples=length,
        max_unasked_pass=0,
        window_overhead=0,
        give_way=GiveWay.NEVER,
        hints=[],
    )


def lines_from_whole(signal: "_Samples", request: LineRequest, workers: int) -> Lines:
    return Lines(**with_engine(Engine.lines_from_whole, signal, request, workers))


def lines_from_survey(signal: "_Samples", request: LineRequest, workers: int, seed: int) -> Lines:
    return Lines(**with_engine(Engine.lines_from_survey, signal, request, workers, seed))

"""The engine's search for lines, and its frames of power against time."""

import enum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._core import FRAMES_IN_CELL, Engine, FrameRequest, LineRequest
from dsft._engine.pool import with_engine

if TYPE_CHECKING:
    from dsft._core import _Samples

__all__ = [
    "FRAMES_IN_CELL",
    "KINDS",
    "Dominant",
    "FrameRequest",
    "Frames",
    "GiveWay",
    "Limit",
    "LineRequest",
    "Lines",
    "add_waves",
    "dominant_lines",
    "find_frames",
    "lines_from_survey",
    "lines_from_whole",
    "whole_request",
]

KINDS = np.array(["steady", "decaying", "varying", "growing", "resonance"])


class GiveWay(enum.IntEnum):
    """When a survey gives way to the whole spectrum; mirrors ``dsft::GiveWay``."""

    NEVER = 0
    IF_UNSTEADY = 1
    IF_UNSETTLED = 2


class Limit(NamedTuple):
    """The largest line that could be unlisted, in steps over a band."""

    edges: NDArray[np.float64]
    sizes: NDArray[np.float64]

    @staticmethod
    def flat(size: float) -> "Limit":
        return Limit(np.array([-np.inf, np.inf]), np.array([size], float))

    @property
    def largest(self) -> float:
        return float(self.sizes.max())

    @property
    def usual(self) -> float:
        """What holds over nine tenths of the band."""
        order = np.argsort(self.sizes)
        covered = np.cumsum(np.diff(self.edges)[order])
        return float(self.sizes[order[np.argmax(covered >= 0.9 * covered[-1])]])

    def at(self, frequencies: ArrayLike) -> NDArray[np.float64]:
        """Beyond the band it stays as it is at the edge."""
        return np.asarray(self.sizes[np.searchsorted(self.edges[1:-1], frequencies, "right")])

    def times(self, factor: float) -> "Limit":
        return Limit(self.edges, self.sizes * factor)

    def at_least(self, size: float, low: float = -np.inf, high: float = np.inf) -> "Limit":
        edges = np.union1d(self.edges, np.clip([low, high], self.edges[0], self.edges[-1]))
        is_inside = (edges[:-1] >= low) & (edges[:-1] < high)
        return Limit(edges, np.maximum(self.at(edges[:-1]), np.where(is_inside, size, 0)))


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
    width: NDArray[np.float64]
    decay_stderr: NDArray[np.float64]
    onset: NDArray[np.float64]
    courses: NDArray[np.object_]
    """Of a line that is no mode: a first time, a step, and its phases and sizes there; or None."""
    harmonic: NDArray[np.int64]
    fundamental: NDArray[np.float64]
    noise: NDArray[np.float64]
    """The amplitude of a line that has the power of the noise in one bin."""
    first_bin: NDArray[np.int64]
    last_bin: NDArray[np.int64]
    """Of those in which its power lies."""
    offset: complex
    trend: float
    limit: Limit
    blind_spot: float
    spectrum_frequency: NDArray[np.float64]
    spectrum: NDArray[np.float64]
    noise_floor: NDArray[np.float64]
    samples_read: int
    stop: int
    rounding: float
    """Smaller lines were taken for that."""
    offsets: Any = ()
    """Of the groups of samples, if there are any."""
    samples: Any = None
    """The times and the values of some that were fitted."""

    @property
    def columns(self) -> dict[str, Any]:
        """The members that have a value for each line."""
        return {name: getattr(self, name) for name in self._fields[: self._fields.index("offset")]}

    @property
    def have_waveforms(self) -> NDArray[np.bool_]:
        return np.asarray((self.width == 0) | self.courses.astype(bool))

    def only(self, which: NDArray[Any]) -> "Lines":
        return self._replace(**{name: each[which] for name, each in self.columns.items()})

    def joined(self, *others: dict[str, Any]) -> "Lines":
        """Return it with more lines, which are given by their columns."""
        parts = [self.columns, *others]
        columns: dict[str, Any] = {n: np.concatenate([each[n] for each in parts]) for n in parts[0]}
        return self._replace(**columns)


class Frames(NamedTuple):
    power: NDArray[np.float64]
    """[frame, row]"""
    level: NDArray[np.float64]
    phasors: NDArray[np.complex64]
    """As `power`, or empty."""
    samples_read: int


def find_frames(signal: "_Samples", request: FrameRequest, workers: int) -> Frames:
    power, level, phasors, samples_read = with_engine(Engine.frames, signal, request, workers)
    shape = len(level), -1 if len(phasors) else 0
    return Frames(power.reshape(len(level), -1), level, phasors.reshape(shape), samples_read)


Start = tuple[float, float, float, float]
"""A channel, how far from it a line may start, and the edges of its lane."""


def find_ridges(
    power: NDArray[np.float64],
    fields: tuple[float, float, float, float, int],
    wanted: int | list[Start],
) -> tuple[NDArray[np.float64], list[NDArray[np.float64]]]:
    """Return the floor, as [cell, channel], and the points of each line.

    ``fields`` are the rest of a ``Spectrogram``, and a row is a ``RidgePoint``, as in ridges.hpp.
    """
    count, starts = (wanted, []) if isinstance(wanted, int) else (0, wanted)
    floor, lines = with_engine(Engine.ridges, power, fields, count, starts)
    return floor.reshape(-1, power.shape[1]), [each.reshape(-1, 7) for each in lines]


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


def _as_lines(answer: dict[str, Any]) -> Lines:
    courses = np.fromiter(answer["courses"], object, len(answer["courses"]))
    answer.update(courses=courses, limit=Limit(*answer["limit"]))
    return Lines(**answer)


def add_waves(waves: list[Any], times: NDArray[np.float64], total: NDArray[Any]) -> None:
    """A wave is a frequency, a complex amplitude, a decay, an onset, and a course or None."""
    with_engine(Engine.add_waves, waves, times, total.reshape(-1).view(np.float64))


def lines_from_whole(signal: "_Samples", request: LineRequest, workers: int) -> Lines:
    return _as_lines(with_engine(Engine.lines_from_whole, signal, request, workers))


def lines_from_survey(signal: "_Samples", request: LineRequest, workers: int, seed: int) -> Lines:
    return _as_lines(with_engine(Engine.lines_from_survey, signal, request, workers, seed))


class Dominant(NamedTuple):
    """Of the rows in which as many steady lines as were asked for dominate the rest."""

    rows: NDArray[np.int64]
    lines: Lines
    """Those of one row after another. The limit's sizes are [row, step]."""
    offsets: NDArray[np.complex128]


def dominant_lines(rows: list[NDArray[Any]], request: LineRequest, has_picture: bool) -> Dominant:
    answer, numbers, offsets = with_engine(
        Engine.dominant_lines_of_rows, rows, request, has_picture
    )
    edges, sizes = answer["limit"]
    sizes = sizes.reshape(len(numbers), -1 if len(numbers) else 0)
    answer["limit"] = np.append(edges[: sizes.shape[1]], edges[-1:]), sizes
    return Dominant(numbers, _as_lines(answer), offsets)

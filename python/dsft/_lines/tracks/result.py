"""The result of `track`, and its table."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, final

import numpy as np
from numpy.typing import NDArray

from dsft._base import tables
from dsft._base.tables import Cells, Unit, to_their_errors, unit_for
from dsft._base.units import time_unit
from dsft._lines.frozen import Result
from dsft._plots.tracks import plot_tracks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = ("frequency", "amplitude", "frequency_stderr", "amplitude_stderr", "phase")
_TIMES_SHOWN = 20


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
    phase: NDArray[np.float64]
    """Against the track's mean frequency f: the line goes as ``cos(2 * pi * f * time + phase)``."""
    blind_spot: float
    """The longest stretch that no block saw, as a share of the signal."""

    def __len__(self) -> int:
        return len(self.frequency)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each line's frequency against time, on these Matplotlib axes or new ones.

        Empty axes are divided: the levels go below, and lines far apart get a panel each.
        """
        return plot_tracks(
            ax,
            self.time,
            self.frequency,
            self.frequency_stderr,
            self.amplitude,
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


def _known(values: NDArray[np.float64], errors: NDArray[np.float64], digits: int) -> list[str]:
    """Return these to their errors, and a dash for NaN."""
    is_known = np.isfinite(values)
    texts = iter(
        to_their_errors(values[is_known], errors[is_known], digits) if is_known.any() else ()
    )
    return [next(texts) if known else "-" for known in is_known]


def stride_of(tracks: Tracks) -> int:
    """Return of how many points one is shown."""
    return -(-len(tracks.time) // _TIMES_SHOWN)


def cells_of_tracks(tracks: Tracks, given_unit: Unit | None = None) -> Cells:
    if not len(tracks):
        return {}
    rows = slice(stride_of(tracks) // 2, None, stride_of(tracks))
    unit, size = time_unit(tracks.sample_rate, 1 if given_unit else tracks.time[-1])
    columns = {f"time ({unit})": [f"{time / size:.6g}" for time in tracks.time[rows]]}
    known = tracks.frequency[np.isfinite(tracks.frequency)]
    unit, size = given_unit or unit_for(tracks.sample_rate, known if len(known) else np.zeros(1))
    for i, frequency in enumerate(tracks.frequency[:, rows]):
        columns[f"line {i + 1} ({unit})"] = _known(
            frequency / size, tracks.frequency_stderr[i, rows] / size, 9
        )
        amplitude = np.where(np.isnan(frequency), np.nan, tracks.amplitude[i, rows])
        columns[f"amplitude {i + 1}"] = _known(
            amplitude, np.minimum(tracks.amplitude_stderr[i, rows], amplitude / 10), 4
        )
    return columns

"""The result of `track`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, final

import numpy as np
from numpy.typing import NDArray

from dsft._base import tables
from dsft._lines.cells import cells_of_tracks
from dsft._lines.frozen import Result
from dsft._plots.pictures import plot_tracks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = ("frequency", "amplitude", "frequency_stderr", "amplitude_stderr")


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
    blind_spot: float
    """The longest stretch that no block saw, as a share of the signal."""

    def __len__(self) -> int:
        return len(self.frequency)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each line's frequency against time, on these Matplotlib axes or new ones."""
        return plot_tracks(
            ax,
            self.time,
            self.frequency,
            self.frequency_stderr,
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

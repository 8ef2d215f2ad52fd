"""The result of `tones`."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, SupportsIndex, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._base import tables
from dsft._lines.clock import Clock, as_times
from dsft._lines.tones.cells import cells_of_tones
from dsft._lines.tones.members import Line, Members
from dsft._plots.lines import Backdrop, plot_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 30
_LINES_LABELLED = 8


@final
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tones(Members):
    """Distinct spectral lines, strongest first. It is immutable, and `tones` makes it.

    Line ``i`` is ``amplitude[i] * cos(2 * pi * frequency[i] * t + phase[i])`` in a real signal, and
    the same with ``exp(1j * ...)`` in a complex one, where ``t`` is 0 at the first sample. One that
    decays from there has ``peak_amplitude[i] * exp(-decay[i] * t)`` for its amplitude.
    """

    __module__ = "dsft"
    _shown: dict[str, Any]
    """What only the methods use, as plain values that any release can read."""

    _Line = Line

    @property
    def _chosen_band(self) -> str:
        return str(self._shown["chosen_band"])

    @property
    def _clock(self) -> Clock:
        return Clock(**self._shown["clock"])

    @property
    def _clear_limit(self) -> float:
        """The detection limit for steady lines, away from those that vary."""
        return float(self._shown["clear_limit"])

    def __getitem__(self, index: SupportsIndex) -> Line:
        return Line._make(each[operator.index(index)].item() for each in self._columns().values())

    def __iter__(self) -> Iterator[Line]:
        return map(self.__getitem__, range(len(self)))

    def _columns(self) -> dict[str, NDArray[Any]]:
        return {name: getattr(self, name) for name in Line._fields}

    def to_pandas(self) -> Any:
        """Return a DataFrame with a row for each line."""
        return tables.data_frame(self._columns())

    def waveform(self, times: ArrayLike) -> NDArray[Any]:
        """Return the sum of the offset and the steady and decaying lines, at any times.

        Times are counted as they were given, in ``times`` or an index. Else they are seconds from
        the first sample, or samples if there is no rate.
        """
        elapsed = self._clock.elapsed(as_times(times, "times"))
        total = np.full(elapsed.shape, self.offset)
        has_phase = (self.kind == "steady") | (
            (self.kind == "decaying") & (self.phase_stderr < np.pi)
        )
        columns = self.frequency, self.peak_amplitude, self.phase, self.decay
        for frequency, size, phase, decay in np.transpose(columns)[has_phase]:
            angles = 2 * np.pi * (frequency * elapsed % 1) + phase
            waves = np.exp(1j * angles) if total.dtype.kind == "c" else np.cos(angles)
            total = total + waves * (size * np.exp(-decay * elapsed) if decay else size)
        return total[()]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the lines over the spectrum and its floor, on these Matplotlib axes or new ones."""
        backdrop = self._shown["backdrop"]
        return plot_lines(
            ax,
            self.frequency,
            self.amplitude,
            self.detection_limit,
            self.sample_rate,
            self.center_frequency,
            "Amplitude",
            backdrop=backdrop and Backdrop(**backdrop),
            labelled=_LINES_LABELLED,
            unit=self._own_unit,
        )

    @property
    def _own_unit(self) -> tables.Unit | None:
        """For times that came with none."""
        return None if self._clock.unit else ("cycles a unit of time", 1)

    def _table(self) -> tuple[str, tables.Cells, int]:
        caption = (
            f"Tones: {len(self)} lines by {self.method!r}, from {self.samples_read} samples of "
            f"{self.n}{f', sought {self._chosen_band}' * bool(self._chosen_band)}\n"
            f"  offset {self.offset:.6g}, detection limit {self.detection_limit:.2g}, "
            f"blind spot {self.blind_spot:.2g}"
        )
        # In the unit of `frequency`, which is what a reader of this will use.
        unit = self._own_unit or ("Hz" if self.sample_rate else "cycles/sample", 1)
        cells = {name: each[:_ROWS_SHOWN] for name, each in cells_of_tones(self, unit).items()}
        return caption, cells, len(self) - _ROWS_SHOWN

    def __repr__(self) -> str:
        return tables.shown(*self._table())

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())

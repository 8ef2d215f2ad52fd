"""The result of `tones`."""

import dataclasses
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, final, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._base import tables
from dsft._base.tables import rounded
from dsft._base.units import frequency_unit
from dsft._engine.lines import Limit, add_waves
from dsft._lines.clock import Clock, as_times
from dsft._lines.tones.cells import cells_of_tones
from dsft._lines.tones.members import Line, Members
from dsft._plots.lines import Backdrop, plot_folded, plot_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 30
_LINES_LABELLED = 8
_SIGMAS = 3


def _period_unit(of_frequency: str) -> str:
    unit = of_frequency.partition("/")[2]
    return unit + "s" * (len(unit) > 1)


@final
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tones(Members):
    """Distinct spectral lines, strongest first. It is immutable, and `tones` makes it.

    Line ``i`` is ``amplitude[i] * cos(2 * pi * frequency[i] * t + phase[i])`` in a real signal, and
    the same with ``exp(1j * ...)`` in a complex one, where ``t`` is 0 at the first sample. If it
    decays, ``t`` counts from its onset, and its size is ``peak_amplitude[i] * exp(-decay[i] * t)``.
    """

    __module__ = "dsft"
    _shown: dict[str, Any]
    """What only the methods use, as plain values that any release can read."""

    _Line = Line

    @property
    def offsets(self) -> dict[Any, float | complex]:
        """The constant part of each group, by its label; empty if there are no groups."""
        return dict(self._shown["offsets"])

    @property
    def _chosen_band(self) -> str:
        return str(self._shown["chosen_band"])

    @property
    def _clock(self) -> Clock:
        return Clock(**self._shown["clock"])

    @property
    def _limit(self) -> Limit:
        return Limit(*self._shown["limit"])

    @property
    def _has_notable_trend(self) -> bool:
        return bool(self.trend > (self.amplitude.min() if len(self) else 0))

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Line: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | NDArray[Any]) -> "Tones": ...
    def __getitem__(self, index: Any) -> "Line | Tones":
        """Return a line, or the `Tones` of a slice, a mask or a list of numbers."""
        if not isinstance(index, slice) and np.ndim(index) == 0:
            place = operator.index(index)
            return Line._make(each[place].item() for each in self._columns().values())
        kept = np.arange(len(self))[index]
        if kept.ndim != 1:
            raise IndexError("lines have one axis; give a slice, a mask or a list of numbers")
        limit, bin_width = self._limit, 1 / self._shown["duration"]
        for line in map(self.__getitem__, np.setdiff1d(range(len(self)), kept).tolist()):
            reach = _SIGMAS * (bin_width + max(line.width, abs(line.decay) / (2 * np.pi)))
            size = line.amplitude + _SIGMAS * line.amplitude_stderr
            limit = limit.at_least(size, line.frequency - reach, line.frequency + reach)
        courses = [self._shown["courses"][i] for i in kept]
        return dataclasses.replace(
            self,
            **{name: each[kept] for name, each in self._columns().items() if name != "q"},
            detection_limit=limit.largest,
            _shown=self._shown | {"limit": tuple(limit), "courses": courses},
        )

    def __iter__(self) -> Iterator[Line]:
        return map(
            Line._make, zip(*(each.tolist() for each in self._columns().values()), strict=True)
        )

    def _columns(self) -> dict[str, NDArray[Any]]:
        return {name: getattr(self, name) for name in Line._fields}

    def to_pandas(self) -> Any:
        """Return a DataFrame with a row for each line."""
        return tables.data_frame(self._columns())

    def limit_at(self, frequencies: ArrayLike) -> NDArray[np.float64]:
        """Return the amplitude of the largest line that could be unlisted at each frequency.

        What lies within a listed line's width belongs to that line. Outside the band that was
        sought, nothing is known and the limit is infinite.
        """
        places = np.asarray(frequencies)
        if places.dtype.kind not in "iuf" or np.isnan(places).any():
            raise ValueError("frequencies must be real numbers, in the units of frequency")
        edges = self._limit.edges
        is_sought = (edges[0] <= places) & (places <= edges[-1])
        return np.where(is_sought, self._limit.at(places), np.inf)[()]

    def waveform(self, times: ArrayLike) -> NDArray[Any]:
        """Return the sum of the offset and the lines, at any times. A resonance has no waveform.

        Times are counted as they were given, in ``times`` or an index. Else they are seconds from
        the first sample, or samples if there is no rate. Outside the record, a line that varies
        keeps its mean frequency and the size that it had at that end.
        """
        elapsed = self._clock.elapsed(as_times(times, "times"))
        waves = []
        for line, course in zip(self, self._shown["courses"], strict=True):
            if line.kind == "resonance" or course == ():
                continue
            if line.width > 0 and course is None:
                raise ValueError(
                    f"the phase of the line at {line.frequency:.6g} could not be followed from "
                    "what was read; call tones with verify=True or, for a very wide line, "
                    "method='dense', or leave it out, as lines[lines.width == 0] does"
                )
            size = line.peak_amplitude * np.exp(min(line.decay * self._shown["duration"], 0))
            start = size * np.exp(1j * line.phase)
            waves.append((line.frequency, start, line.decay, line.onset, course))
        total = np.full(elapsed.shape, self.offset)
        add_waves(waves, elapsed, total)
        return total[()]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the lines over the spectrum, its floor and the limit, on these axes or new ones.

        After a fit, a third of their width shows the samples folded at the strongest period.
        """
        return self._plot(ax, None)

    def _plot(self, ax: "Axes | None", unit: tables.Unit | None) -> "Axes":
        backdrop = self._shown["backdrop"]
        ax = plot_lines(
            ax,
            self.frequency,
            self.amplitude,
            self._limit,
            self.sample_rate,
            self.center_frequency,
            "Amplitude",
            backdrop=backdrop and Backdrop(**backdrop),
            labelled=_LINES_LABELLED,
            unit=unit or self._own_unit,
        )
        if self._shown["samples"] and len(self):
            self._plot_folded(ax, unit or self._own_unit)
        return ax

    def _plot_folded(self, ax: "Axes", unit: tables.Unit | None) -> None:
        strongest = self[int(self.amplitude.argmax())]
        frequency = strongest.fundamental if strongest.harmonic else strongest.frequency
        is_own = (
            self.fundamental == frequency if strongest.harmonic else self.frequency == frequency
        )
        if strongest.width > 0 or not frequency:  # whose phase would be lost
            return
        own = self[is_own & (self.width == 0)]
        turns = np.outer(np.linspace(0, 1, 512), own.frequency / abs(frequency))
        curve = np.real(self.offset) + np.cos(2 * np.pi * turns + own.phase) @ own.amplitude
        times, values = self._shown["samples"]
        name, size = unit or frequency_unit(self.sample_rate, abs(frequency))
        name, size = ("cycles/s", 1) if name.endswith("Hz") else (name, size)
        plot_folded(
            ax,
            abs(frequency) * times % 1,
            values,
            curve,
            f"{size / abs(frequency):.7g} {_period_unit(name)}",
        )

    @property
    def _own_unit(self) -> tables.Unit | None:
        """For times that came with none."""
        return None if self._clock.unit else ("cycles a unit of time", 1)

    def _table(self) -> tuple[str, tables.Cells, int]:
        trend = f"trend {rounded(self.trend, 2)} rms, " * self._has_notable_trend
        caption = (
            f"Tones: {len(self)} lines by {self.method!r}, from {self.samples_read} samples of "
            f"{self.n}{f', sought {self._chosen_band}' * bool(self._chosen_band)}\n"
            f"  offset {self.offset:.6g}, {trend}"
            f"detection limit {rounded(self.detection_limit, 2)}, blind spot {self.blind_spot:.2g}"
        )
        # In the unit of `frequency`, which is what a reader of this will use.
        unit = self._own_unit or ("Hz" if self.sample_rate else "cycles/sample", 1)
        cells = {name: each[:_ROWS_SHOWN] for name, each in cells_of_tones(self, unit).items()}
        return caption, cells, len(self) - _ROWS_SHOWN

    def __repr__(self) -> str:
        return tables.shown(*self._table())

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())

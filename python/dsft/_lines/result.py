"""The result of `tones`."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple, Self, SupportsIndex, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._base import tables
from dsft._lines.cells import cells_of_tones
from dsft._lines.clock import Clock, as_times
from dsft._plots.lines import Backdrop, plot_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 30
_LINES_LABELLED = 8


def _unset() -> NDArray[Any]:
    return np.empty(0)


class Line(NamedTuple):
    """One of the lines of `Tones`, whose members say what these are."""

    frequency: float
    amplitude: float
    phase: float
    frequency_stderr: float
    amplitude_stderr: float
    phase_stderr: float
    kind: str
    decay: float
    peak_amplitude: float
    harmonic: int
    fundamental: float
    noise_density: float
    snr: float


# Pickles find it under a public name, wherever this file goes.
Line.__module__, Line.__qualname__ = "dsft", "Tones._Line"


@final
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tones:
    """Distinct spectral lines, strongest first. It is immutable, and `tones` makes it.

    Line ``i`` is ``amplitude[i] * cos(2 * pi * frequency[i] * t + phase[i])`` in a real signal, and
    the same with ``exp(1j * ...)`` in a complex one, where ``t`` is 0 at the first sample. One that
    decays from there has ``peak_amplitude[i] * exp(-decay[i] * t)`` for its amplitude.
    """

    __module__ = "dsft"
    frequency: NDArray[np.float64]
    """In hertz from the centre, or in cycles a sample if there is no rate."""
    amplitude: NDArray[np.float64]
    """That of the line's mean power over the whole signal."""
    phase: NDArray[np.float64]
    """In radians. It means nothing where its error is pi."""
    frequency_stderr: NDArray[np.float64]
    """For a line that has no phase, its width."""
    amplitude_stderr: NDArray[np.float64]
    phase_stderr: NDArray[np.float64]
    kind: NDArray[np.str_] = field(default_factory=_unset)
    """``"steady"``, ``"decaying"`` or ``"varying"``."""
    decay: NDArray[np.float64] = field(default_factory=_unset)
    """A decaying line goes as ``exp(-decay * t)``; 0 for the other kinds."""
    peak_amplitude: NDArray[np.float64] = field(default_factory=_unset)
    """The amplitude where the line is strongest."""
    harmonic: NDArray[np.int64] = field(default_factory=_unset)
    """The line's order in its family; 0 if it has none."""
    fundamental: NDArray[np.float64] = field(default_factory=_unset)
    """The frequency of that family's first line; NaN if it has none."""
    noise_density: NDArray[np.float64] = field(default_factory=_unset)
    """The power spectral density of the noise beside the line, as `scipy.signal.welch` gives it."""
    snr: NDArray[np.float64] = field(default_factory=_unset)
    """The line's power over that of the noise in one bin of the whole record, in dB."""
    offset: float | complex
    """The constant part of the signal; 0 if it cannot be told from noise."""
    detection_limit: float
    """No line outside the result has a larger amplitude, whatever its kind."""
    blind_spot: float = np.nan
    """The largest share of the samples that could differ and go unnoticed in 1 run of 100."""
    n: int
    sample_rate: float | None
    center_frequency: float | None
    method: str
    samples_read: int

    _Line = Line

    def __post_init__(self) -> None:
        # What earlier releases did not have, in their pickles and in calls written for them.
        neutral = {
            "kind": "steady",
            "decay": 0.0,
            "peak_amplitude": self.amplitude,
            "harmonic": 0,
            "fundamental": np.nan,
            "noise_density": np.nan,
            "snr": np.nan,
        }
        for name, value in neutral.items():
            if name not in self.__dict__ or len(self.__dict__[name]) == 0 < len(self):
                self.__dict__[name] = np.full(len(self), value)
        for member in fields(self):
            value = getattr(self, member.name)
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def _with(self, clear_limit: float, clock: Clock, chosen_band: str, backdrop: Backdrop) -> Self:
        """Keep what only the methods use, as plain values that any release can read."""
        self.__dict__["_shown"] = {"clear_limit": clear_limit, "backdrop": backdrop._asdict()}
        self.__dict__["_shown"] |= {"clock": clock._asdict(), "chosen_band": chosen_band}
        return self

    @property
    def _chosen_band(self) -> str:
        return str(self.__dict__.get("_shown", {}).get("chosen_band", ""))

    @property
    def _clock(self) -> Clock:
        return Clock(**self.__dict__.get("_shown", {}).get("clock", {}))

    @property
    def _clear_limit(self) -> float:
        """The detection limit for steady lines, away from those that vary."""
        return float(self.__dict__.get("_shown", {}).get("clear_limit", self.detection_limit))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __len__(self) -> int:
        return len(self.frequency)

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
        backdrop = self.__dict__.get("_shown", {}).get("backdrop")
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

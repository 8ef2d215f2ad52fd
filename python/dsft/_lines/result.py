"""The result of `tones`."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, final

import numpy as np
from numpy.typing import NDArray

from dsft._plots.lines import plot_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 10


@final
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tones:
    """Distinct spectral lines, strongest first. It is immutable, and `tones` makes it.

    Line ``i`` is ``amplitude[i] * cos(2 * pi * frequency[i] * t + phase[i])`` in a real signal, and
    the same with ``exp(1j * ...)`` in a complex one, where ``t`` is 0 at the first sample.
    """

    __module__ = "dsft"
    frequency: NDArray[np.float64]
    """In hertz from the centre, or in cycles a sample if there is no rate."""
    amplitude: NDArray[np.float64]
    phase: NDArray[np.float64]
    """In radians."""
    frequency_stderr: NDArray[np.float64]
    """For a line that drifts or decays, its rms width."""
    amplitude_stderr: NDArray[np.float64]
    phase_stderr: NDArray[np.float64]
    offset: float | complex
    """The constant part of the signal; 0 if it cannot be told from noise."""
    detection_limit: float
    """No steady line that stands clear of these has a larger amplitude."""
    n: int
    sample_rate: float | None
    center_frequency: float | None
    method: str
    samples_read: int

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __len__(self) -> int:
        return len(self.frequency)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the lines and the detection limit in dB, on these Matplotlib axes or new ones."""
        lines = self.frequency, self.amplitude
        return plot_lines(
            ax, *lines, self.detection_limit, self.sample_rate, self.center_frequency, "Amplitude"
        )

    def __repr__(self) -> str:
        lines = [
            f"Tones: {len(self)} lines by {self.method!r}, from {self.samples_read} samples of "
            f"{self.n}",
            f"  offset {self.offset:.6g}, detection limit {self.detection_limit:.2g}",
            f"  {'frequency':>16} {'stderr':>8} {'amplitude':>12} {'phase':>8}",
        ]
        columns = self.frequency[:_ROWS_SHOWN], self.frequency_stderr, self.amplitude, self.phase
        lines += [
            "  {:16.10g} {:8.1g} {:12.6g} {:8.4f}".format(*row)
            for row in zip(*columns, strict=False)
        ]
        if len(self) > _ROWS_SHOWN:
            lines.append(f"  and {len(self) - _ROWS_SHOWN} more")
        return "\n".join(lines)

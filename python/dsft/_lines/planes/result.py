"""The plane waves of an image or a volume."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._base import tables
from dsft._base.tables import rounded
from dsft._lines.frozen import Frozen
from dsft._lines.planes.whole import shown_axes
from dsft._plots.plane import plot_peaks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 20
_VALUES_IN_A_PIECE = 2**20


@final
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TonesND(Frozen):
    """Plane waves, strongest first. It is immutable, and `tonesn` makes it.

    Wave ``i`` is ``amplitude[i] * cos(2 * pi * frequency[i] @ place + phase[i])`` in real samples,
    and the same with ``exp(1j * ...)`` in complex ones, where ``place`` is 0 at the first sample.
    """

    __module__ = "dsft"
    frequency: NDArray[np.float64]
    """[wave, axis], in cycles for each unit of ``spacing``."""
    amplitude: NDArray[np.float64]
    phase: NDArray[np.float64]
    """In radians. It means nothing where its error is pi."""
    frequency_stderr: NDArray[np.float64]
    amplitude_stderr: NDArray[np.float64]
    phase_stderr: NDArray[np.float64]
    width: NDArray[np.float64]
    """[wave, axis]: the rms spread of the frequency; 0 for a peak that is one wave."""
    offset: float | complex
    detection_limit: float
    """No wave that is unlisted is larger, unless it makes under three cycles along every axis."""
    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    method: str
    samples_read: int
    _has_phase: NDArray[np.bool_]
    _picture: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.amplitude)

    def waveform(self, places: ArrayLike) -> NDArray[Any]:
        """Return the sum of the offset and the waves at places, [..., axis], in units of spacing.

        A peak that is too broad for one wave to stand for it is left out.
        """
        points = np.asarray(places)
        if points.dtype.kind not in "iuf" or points.shape[-1:] != (len(self.shape),):
            raise ValueError(
                f"places must be real numbers, with {len(self.shape)} along their last axis; "
                f"they have dtype {points.dtype} and shape {points.shape}"
            )
        flat, size = points.reshape(-1, len(self.shape)), _VALUES_IN_A_PIECE // (len(self) + 1)
        total, sizes = np.full(len(flat), self.offset), self.amplitude * self._has_phase
        for start in range(0, len(flat), size):
            angles = 2 * np.pi * (flat[start : start + size] @ self.frequency.T) + self.phase
            waves = np.exp(1j * angles) if total.dtype.kind == "c" else np.cos(angles)
            total[start : start + size] += waves @ sizes
        return total.reshape(points.shape[:-1])[()]

    def _columns(self) -> dict[str, NDArray[Any]]:
        columns = {}
        for name in ("frequency", "amplitude", "phase"):
            columns[name], columns[f"{name}_stderr"] = (
                getattr(self, name),
                getattr(self, f"{name}_stderr"),
            )
        flat: dict[str, NDArray[Any]] = {}
        for name, each in (columns | {"width": self.width}).items():
            flat |= (
                {name: each} if each.ndim == 1 else {f"{name}_{i}": c for i, c in enumerate(each.T)}
            )
        return flat

    def to_pandas(self) -> Any:
        """Return a DataFrame with a row for each wave, and columns such as ``frequency_0``."""
        return tables.data_frame(self._columns())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the peaks over the spectrum, along the two longest axes."""
        axes = shown_axes(self.shape)
        halves = [0.5 / self.spacing[axis] for axis in axes]
        up, across = halves[0], halves[-1]
        peaks = self.frequency[:, [axes[0], axes[-1]]] * [len(axes) > 1, 1]
        names = [f"Frequency along axis {axis}" for axis in axes]
        return plot_peaks(ax, self._picture, (-across, across, -up, up), peaks, ["", *names][-2:])

    def _table(self) -> tuple[str, tables.Cells, int]:
        caption = (
            f"TonesND: {len(self)} waves by {self.method!r}, from {self.samples_read} samples of "
            f"{self.shape}\n  offset {self.offset:.6g}, "
            f"detection limit {rounded(self.detection_limit, 2)}"
        )
        cells: tables.Cells = {}
        for axis, n in enumerate(self.shape if len(self) else ()):
            errors = np.maximum(self.frequency_stderr[:, axis], 1e-4 / n / self.spacing[axis])
            cells[f"frequency {axis}"] = tables.to_their_errors(self.frequency[:, axis], errors)
        cells["amplitude"] = [f"{each:.4g}" for each in self.amplitude]
        pairs = zip(self.phase, self.phase_stderr, strict=True)
        cells["phase (rad)"] = [f"{phase:.3f}" if error < 1 else "-" for phase, error in pairs]
        if self.width.any():
            cells["width"] = [rounded(each, 2) if each else "" for each in self.width.max(axis=1)]
        return caption, {k: v[:_ROWS_SHOWN] for k, v in cells.items()}, len(self) - _ROWS_SHOWN

    def __repr__(self) -> str:
        return tables.shown(*self._table())

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())

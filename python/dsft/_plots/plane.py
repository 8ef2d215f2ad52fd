"""Bins, lines and peaks over two axes, on Matplotlib axes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dsft._base.tables import printable
from dsft._plots.lines import decibels
from dsft._plots.pictures import new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Rounding must not spread bins of one size over all colours.
_NARROWEST_DB = 10
_WIDEST_DB = 120
_AREAS = (12, 60)
_ROWS_NAMED = 24


def plot_plane(
    ax: "Axes | None",
    frequencies: NDArray[np.float64],
    axes: Sequence[int],
    sizes: NDArray[np.float64],
    limit: float,
) -> "Axes":
    """Draw bins that come largest first. The later axis runs across, as in an image."""
    ax, levels = new_axes(ax), decibels(sizes)[::-1]
    top = levels[-1] if len(levels) else 0.0
    bottom = levels.min(initial=top - _NARROWEST_DB)
    across = frequencies[::-1, -1]
    up = frequencies[::-1, 0] if len(axes) > 1 else np.zeros(len(across))
    areas = np.interp(levels, (bottom, top), _AREAS)
    dots = ax.scatter(across, up, areas, levels, vmin=bottom, vmax=top, zorder=3)
    label = "Magnitude (dB)"
    if 0 < limit < np.inf:
        label += f"; detection limit {20 * np.log10(limit):.1f}"
    ax.figure.colorbar(dots, ax=ax, label=label)
    ax.set_xlabel(f"Frequency along axis {axes[-1]} (cycles/sample)")
    if len(axes) > 1:
        ax.set_ylabel(f"Frequency along axis {axes[0]} (cycles/sample)")
    ax.grid(alpha=0.3)
    return ax


def plot_rows(
    ax: "Axes | None",
    frequencies: NDArray[np.float64],
    unit: str,
    rows: NDArray[np.intp],
    sizes: NDArray[np.float64],
    labels: Sequence[object],
) -> "Axes":
    """Draw lines by their frequency and row, the strongest on top."""
    ax, order = new_axes(ax), np.argsort(sizes)
    levels = decibels(sizes[order])
    top = levels[-1] if len(levels) else 0.0
    bottom = levels.min(initial=top - _NARROWEST_DB)
    area = np.clip(1000 / max(len(labels), 1), 2, _AREAS[1])
    dots = ax.scatter(
        frequencies[order], rows[order], area, levels, vmin=bottom, vmax=top, zorder=3
    )
    ax.figure.colorbar(dots, ax=ax, label="Amplitude (dB)")
    ax.set(xlabel=f"Frequency ({unit})", ylabel="Row", ylim=(max(len(labels), 1) - 0.5, -0.5))
    if len(labels) <= _ROWS_NAMED:
        ax.set_yticks(
            range(len(labels)), [printable(str(each)) for each in labels], parse_math=False
        )
    ax.grid(alpha=0.3)
    return ax


def plot_peaks(
    ax: "Axes | None",
    picture: NDArray[np.float32],
    extent: tuple[float, float, float, float],
    peaks: NDArray[np.float64],
    names: Sequence[str],
) -> "Axes":
    """Draw numbered peaks, [peak, up or across], over a picture of amplitudes."""
    ax, levels = new_axes(ax), decibels(picture.astype(float))
    bottom = max(np.quantile(levels, 0.2), levels.max() - _WIDEST_DB)
    image = ax.imshow(levels, "magma", origin="lower", extent=extent, aspect="auto", vmin=bottom)
    ax.figure.colorbar(image, ax=ax, label="Amplitude (dB)")
    ax.scatter(peaks[:, 1], peaks[:, 0], 120, facecolors="none", edgecolors="cyan")
    for number, (up, across) in enumerate(peaks[:_ROWS_NAMED]):
        ax.annotate(str(number), (across, up), (6, 6), textcoords="offset points", color="cyan")
    zoom = min(1, 1.5 * np.abs(peaks / extent[::-2]).max()) if len(peaks) else 1
    across, up = np.reshape(extent, (2, 2)) * np.clip(zoom, 16 / max(picture.shape), 1)
    ax.set(xlim=across, ylim=up, ylabel=names[0], xlabel=names[1])
    return ax

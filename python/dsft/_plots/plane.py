"""Bins over two axes, on Matplotlib axes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._plots.lines import decibels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Rounding must not spread bins of one size over all colours.
_NARROWEST_DB = 10
_AREAS = (12, 60)


def plot_plane(
    ax: "Axes | None",
    frequencies: NDArray[np.float64],
    axes: Sequence[int],
    sizes: NDArray[np.float64],
    limit: float,
) -> "Axes":
    """Draw bins that come largest first. The later axis runs across, as in an image."""
    if ax is None:
        ax = require("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1]
    assert ax is not None
    levels = decibels(sizes)[::-1]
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

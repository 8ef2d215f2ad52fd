"""Spectral lines on Matplotlib axes."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._base.units import frequency_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN_DB = 10


def plot_lines(
    ax: "Axes | None",
    frequencies: NDArray[np.float64],
    sizes: NDArray[np.float64],
    limit: float,
    sample_rate: float | None,
    center_frequency: float | None,
    quantity: str,
) -> "Axes":
    if ax is None:
        ax = require("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1]
    assert ax is not None
    unit, size = frequency_unit(sample_rate, float(np.abs(frequencies).max(initial=0)))
    levels = 20 * np.log10(sizes)
    limit_level = [20 * np.log10(limit)] if 0 < limit < np.inf else []
    shown = [*levels, *limit_level] or [0.0]
    bottom = min(shown) - _MARGIN_DB

    (dots,) = ax.plot(frequencies / size, levels, "o", markersize=4)
    ax.vlines(frequencies / size, bottom, levels, color=dots.get_color(), linewidth=1)
    for level in limit_level:
        ax.axhline(level, color="0.4", linestyle="--", linewidth=1, label="detection limit")
        ax.legend(loc="best")
    origin = f" from {center_frequency / 1e6:.10g} MHz" if center_frequency else ""
    ax.set_xlabel(f"Frequency{origin} ({unit})")
    ax.set_ylabel(f"{quantity} (dB)")
    ax.set_ylim(bottom, max(shown) + _MARGIN_DB)
    ax.grid(alpha=0.3)
    return ax

"""Spectral lines on Matplotlib axes."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._base.units import frequency_unit
from dsft._plots.logarithmic import fit_scale, share_along

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN_DB = 10
_LIMIT_STEPS = 160

# A label takes about this share of the axes' width and height.
_LABEL_SIZE = (0.07, 0.05)


class Backdrop(NamedTuple):
    """The spectrum behind the lines, as amplitudes."""

    frequency: NDArray[np.float64]
    spectrum: NDArray[np.float64]
    noise_floor: NDArray[np.float64]


def decibels(sizes: NDArray[np.float64]) -> NDArray[np.float64]:
    return 20 * np.log10(np.maximum(sizes, np.finfo(float).tiny))


def _label(ax: "Axes", places: NDArray[np.float64], levels: NDArray[np.float64]) -> None:
    """Write the frequencies of lines, strongest first, but none over another."""
    room = _LABEL_SIZE[0], np.ptp(ax.get_ylim()) * _LABEL_SIZE[1]
    digits = 5 + max(0, int(np.log10(np.abs(ax.get_xlim()).max() / np.ptp(ax.get_xlim()))))
    taken: list[tuple[float, float]] = []
    for x, share, y in zip(places, share_along(ax, "x", places), levels, strict=True):
        if all(abs(share - other[0]) > room[0] or abs(y - other[1]) > room[1] for other in taken):
            ax.annotate(
                f"{x:.{digits}g}",
                (x, y),
                (0, 5),
                textcoords="offset points",
                ha="center",
                fontsize=8,
            )
            taken.append((share, y))


def plot_lines(
    ax: "Axes | None",
    frequencies: NDArray[np.float64],
    sizes: NDArray[np.float64],
    limit: float | tuple[NDArray[np.float64], NDArray[np.float64]],
    sample_rate: float | None,
    center_frequency: float | None,
    quantity: str,
    *,
    backdrop: Backdrop | None = None,
    labelled: int = 0,
    unit: tuple[str, float] | None = None,
) -> "Axes":
    if ax is None:
        ax = require("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1]
    assert ax is not None
    if backdrop and not len(backdrop.frequency):
        backdrop = None
    extent = frequencies if len(frequencies) or not backdrop else backdrop.frequency
    name, size = unit or frequency_unit(sample_rate, float(np.abs(extent).max(initial=0)))
    levels = decibels(sizes)
    edges, limits = limit if isinstance(limit, tuple) else (np.empty(0), np.array([limit]))
    limit_level = [np.median(decibels(limits))] if 0 < np.median(limits) < np.inf else []
    shown = [*levels, *limit_level] or [0.0]
    bottom = min(shown) - _MARGIN_DB
    if backdrop:
        quiet = float(np.quantile(decibels(backdrop.noise_floor), 0.1))
        shown += [] if len(levels) else [decibels(backdrop.spectrum).max()]
        bottom = max(min(bottom, quiet - _MARGIN_DB / 2), bottom - 6 * _MARGIN_DB)

    fit_scale(ax, "x", np.append(frequencies, backdrop.frequency if backdrop else []) / size)
    if len(frequencies) == 1 and ax.get_xscale() == "log":  # one place gives the axis no length
        ax.update_datalim([(frequencies[0] / size * side, bottom) for side in (0.5, 2)])
    (dots,) = ax.plot(frequencies / size, levels, "o", markersize=4, zorder=3)
    ax.vlines(frequencies / size, bottom, levels, color=dots.get_color(), linewidth=1)
    style: dict[str, Any] = {"color": "0.3", "linewidth": 0.8, "label": "detection limit"}
    is_log = ax.get_xscale() == "log"
    if backdrop:
        across = backdrop.frequency / size
        if is_log:  # the point next to 0 would take whole decades
            across = np.where(across > np.ptp(across) / len(across) / 2, across, np.nan)
        ax.plot(
            across,
            decibels(backdrop.spectrum),
            color="0.7",
            linewidth=0.7,
            label="spectrum",
            zorder=1,
        )
        ax.plot(
            across,
            decibels(backdrop.noise_floor),
            color="tab:orange",
            linewidth=1,
            label="noise floor",
            zorder=1,
        )
    if len(limits) > 1 and limit_level:
        ends = ax.get_xlim()
        # Finer steps would be a blot. Each is the highest of those that it stands for.
        pixels = np.floor(share_along(ax, "x", edges[:-1] / size).clip(-1, 2) * _LIMIT_STEPS)
        firsts = np.unique(pixels, return_index=True)[1]
        edges, limits = np.append(edges[firsts], edges[-1]), np.maximum.reduceat(limits, firsts)
        ax.step(edges / size, decibels(np.append(limits, limits[-1])), where="post", **style)
        ax.set_xlim(ends)
    elif limit_level:
        ax.axhline(limit_level[0], linestyle="--", **style)
    if limit_level or backdrop:
        ax.legend(
            loc=("upper left" if is_log else "upper right") if backdrop else "best", fontsize=8
        )
    origin = f" from {center_frequency / 1e6:.10g} MHz" if center_frequency else ""
    ax.set_xlabel(f"Frequency{origin} ({name})")
    ax.set_ylabel(f"{quantity} (dB)")
    ax.set_ylim(bottom, max(shown) + _MARGIN_DB)
    ax.grid(alpha=0.3)
    _label(ax, frequencies[:labelled] / size, levels[:labelled])
    return ax


def plot_folded(
    ax: "Axes",
    phases: NDArray[np.float64],
    values: NDArray[np.float64],
    curve: NDArray[np.float64],
    period: str,
) -> None:
    """Draw samples against their phase in cycles, and a curve over one cycle, beside ``ax``."""
    if place := ax.get_subplotspec():
        halves = place.subgridspec(1, 2, width_ratios=(2, 1))
        ax.set_subplotspec(halves[0])
        own = ax.figure.add_subplot(halves[1])
    else:
        own = ax.inset_axes((0.68, 0.4, 0.3, 0.3))
    own.plot(phases, values, ".", color="0.5", markersize=4 if len(values) < 500 else 2)
    own.plot(np.linspace(0, 1, len(curve)), curve, linewidth=1.2)
    own.set(xlim=(0, 1), ylabel="Value", xlabel=f"Phase, at a period of {period}".strip())
    own.grid(alpha=0.3)

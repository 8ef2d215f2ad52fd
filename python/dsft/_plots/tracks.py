"""Lines against time on Matplotlib axes: their frequencies, and below those their levels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dsft._plots.lines import decibels
from dsft._plots.logarithmic import fit_scale
from dsft._plots.pictures import Floats, Scales, bounds_of, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS, _MOST_NAMED, _MOST_LINKED = 5, 10, 100

# A line looks flat if it moves over less than this share of the axis.
_FLAT = 0.1

# From one interval to the next a line may move by this share, or by so many bins and widths.
_DRIFT, _REACH = 0.005, 3


def linked(
    frequencies: Sequence[Floats],
    errors: Sequence[Floats],
    widths: Sequence[Floats],
    amplitudes: Sequence[Floats],
    bin_width: float,
) -> tuple[Floats, Floats, Floats]:
    """Return the lists of some intervals as tracks, [line, time], the strongest first.

    Those are their frequencies, errors and amplitudes.
    """
    last: list[float] = []
    points = []
    for time, lines in enumerate(zip(frequencies, errors, widths, amplitudes, strict=True)):
        free = np.array(last)
        for frequency, error, width, amplitude in zip(*lines, strict=True):
            misses = np.append(np.abs(free - frequency), np.inf)
            line = int(misses.argmin())
            reach = _DRIFT * abs(frequency) + _REACH * (bin_width + width)
            # With so many, each joins the nearest, and the picture is one of points.
            if np.isinf(misses[line]) or (misses[line] > reach and len(last) < _MOST_LINKED):
                line = len(last)
            free[line : line + 1], last[line : line + 1] = np.inf, [frequency]
            points.append((line, time, frequency, error, amplitude))
    tracks = np.full((3, len(last), len(frequencies)), np.nan)
    for line, time, *values in points:
        tracks[:, line, time] = values
    frequency, error, amplitude = tracks[:, np.argsort(-np.nansum(tracks[2] ** 2, axis=1))]
    return frequency, error, amplitude


def _panels_for(ax: "Axes", frequency: Floats) -> tuple[list["Axes"], "Axes | None"]:
    """Return the axes for each line, and those for the levels. What is drawn on is not divided."""
    count, place = len(frequency), ax.get_subplotspec()
    if place is None or ax.has_data() or not np.isfinite(frequency).any():
        return [ax] * count, None
    lows, highs = np.fmin.reduce(frequency, axis=1), np.fmax.reduce(frequency, axis=1)
    are_flat = bool(np.all(highs - lows < _FLAT * (np.nanmax(highs) - np.nanmin(lows))))
    rows = count if are_flat and count <= _MOST_PANELS and ax.get_yscale() == "linear" else 1
    grid = place.subgridspec(rows + 1, 1, height_ratios=[2.5 if rows == 1 else 1] * rows + [1])
    ax.set_subplotspec(grid[0])
    *panels, level = ax, *(ax.figure.add_subplot(grid[i + 1], sharex=ax) for i in range(rows))
    return [panels[rank % rows] for rank in np.argsort(np.argsort(-highs))], level


def _fit_to(ax: "Axes", scales: Scales, frequency: Floats, errors: Floats) -> None:
    """One doubtful point must not flatten the rest."""
    if not np.isfinite(frequency).any():
        return
    least, most = np.nanmin(frequency), np.nanmax(frequency)
    room = max(3 * np.nanmedian(errors) + 0.05 * (most - least), 1e-9 * scales.size_of(most))
    low, high = scales.frequency(np.array([least - room, most + room]))
    if ax.get_yscale() == "log":
        low = max(low, 0.8 * scales.frequency(least)) or None
    ax.set_ylim(low, high)


def plot_tracks(
    ax: "Axes | None",
    time: Floats,
    frequency: Floats,
    errors: Floats,
    amplitude: Floats,
    sample_rate: float | None,
    center_frequency: float | None,
) -> "Axes":
    ax, scales = new_axes(ax), Scales(time, frequency, sample_rate, center_frequency)
    panels, level = _panels_for(ax, frequency)
    fit_scale(ax, "y", scales.frequency(frequency.ravel()))
    across, levels = scales.time(time), np.where(amplitude > 0, decibels(amplitude), np.nan)
    style = ".-" if len(frequency) < _MOST_LINKED else "."
    for i, (panel, line, error) in enumerate(zip(panels, frequency, errors, strict=True)):
        colour = f"C{i}" if level or i else None
        (curve,) = panel.plot(
            across,
            scales.frequency(line),
            style,
            markersize=2,
            linewidth=1,
            color=colour,
            label=f"line {i + 1}",
        )
        band = scales.frequency(line - 2 * error), scales.frequency(line + 2 * error)
        panel.fill_between(across, *band, color=curve.get_color(), alpha=0.25, linewidth=0)
        if level:
            level.plot(across, levels[i], style, markersize=2, linewidth=1, color=colour)
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if level else {}
    own = list(dict.fromkeys([ax, *panels]))
    for panel in own:
        is_here = np.array([each is panel for each in panels], bool)
        _fit_to(panel, scales, frequency[is_here], errors[is_here])
        if 1 < len(frequency) <= _MOST_NAMED:
            panel.legend(fontsize=8, ncols=1 + is_here.sum() // 6, **beside)
        panel.grid(alpha=0.3)
        scales.label(panel)
    ax.set_xlim(scales.time(bounds_of(time)))
    if level:
        level.set(xlabel=ax.get_xlabel(), ylabel="Level (dB)")
        level.grid(alpha=0.3)
        if np.nanmax(levels) - np.nanmin(levels) < 1:
            level.set_ylim(np.nanmin(levels) - 0.5, np.nanmax(levels) + 0.5)
        for panel in own:
            panel.set_xlabel("")
            panel.tick_params(labelbottom=False)
            if len(own) > 2:
                panel.set_ylabel(scales.unit)
    return ax

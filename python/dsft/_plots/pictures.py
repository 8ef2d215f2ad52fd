"""Frequency against time on Matplotlib axes: spectrograms."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._base.units import frequency_unit, time_unit
from dsft._plots.logarithmic import fit_scale, share_along

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]

_NARROWEST_DB, _WIDEST_DB = 20, 120
_CLEAR_DB, _CLEAR_SHARE = 12, 0.35

# More cells than a picture has pixels are merged by their largest, or a thin line would fade.
_MOST_CELLS = (512, 1024)

_ROWS_BY_ZERO = 4

# Labels lie at least this share of the axis apart.
_LABEL_ROOM = 0.03


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, np.finfo(float).tiny))


class Scales:
    """From seconds, and hertz from the centre, to what the axes show."""

    def __init__(
        self,
        time: Floats,
        frequency: Floats,
        sample_rate: float | None,
        center_frequency: float | None,
    ) -> None:
        self._sample_rate = sample_rate
        self._centre = center_frequency if center_frequency and sample_rate else 0.0
        self._time_unit, self._seconds = time_unit(sample_rate, float(time[-1]))
        known = frequency[np.isfinite(frequency)] + self._centre
        top = float(np.abs(known).max(initial=0))
        # An axis up to 1024 MHz reads better than one up to 1.024 GHz.
        self.unit, self._hertz = frequency_unit(sample_rate, top / 2)

    def time(self, seconds: Any) -> Any:
        return seconds / self._seconds

    def frequency(self, hertz: Any) -> Any:
        return (hertz + self._centre) / self._hertz

    def size_of(self, hertz: float) -> float:
        return abs(hertz + self._centre)

    def named(self, hertz: float, digits: int) -> str:
        unit, size = frequency_unit(self._sample_rate, abs(hertz + self._centre))
        return f"{(hertz + self._centre) / size:.{digits}g}" + f" {unit}" * unit.endswith("Hz")

    def label(self, ax: "Axes") -> None:
        ax.set_xlabel(f"Time ({self._time_unit})")
        ax.set_ylabel(f"Frequency ({self.unit})")
        if ax.get_yscale() == "linear":
            ax.ticklabel_format(axis="y", useOffset=False)


def new_axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        ax = require("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1]
    assert ax is not None
    return ax


def bounds_of(middles: Floats) -> Floats:
    half = (middles[1] - middles[0]) / 2 if len(middles) > 1 else abs(middles[0]) or 0.5
    return np.array([middles[0] - half, middles[-1] + half])


def _merged(ax: "Axes", power: Floats, across: Floats, up: Floats) -> tuple[Floats, Floats, Floats]:
    """Return fewer cells, and their edges across and up. The axes have their limits."""
    edges = [
        np.linspace(each[0], each[1], size + 1)
        for each, size in zip((up, across), power.shape, strict=True)
    ]
    for axis, (name, most) in enumerate(zip("yx", _MOST_CELLS, strict=True)):
        pixels = np.floor(share_along(ax, name, edges[axis][:-1]).clip(0, 1) * most + 1e-6)
        firsts = np.unique(pixels, return_index=True)[1]
        power = np.maximum.reduceat(power, firsts, axis)
        edges[axis] = np.append(edges[axis][firsts], edges[axis][-1])
    return power, edges[1], edges[0]


def plot_spectrogram(
    ax: "Axes | None",
    time: Floats,
    frequency: Floats,
    power: Floats,
    sample_rate: float | None,
    center_frequency: float | None,
    bar: "Axes | None" = None,
) -> "Axes":
    ax = new_axes(ax)
    scales = Scales(time, frequency, sample_rate, center_frequency)
    across, up = scales.time(bounds_of(time)), scales.frequency(bounds_of(frequency))
    fit_scale(ax, "y", rows := scales.frequency(frequency))
    # The rows next to 0 would take whole decades of a logarithmic axis.
    lowest = max(up[0], min(_ROWS_BY_ZERO, len(rows) / 4) * np.ptp(up) / len(rows))
    ax.set(xlim=across, ylim=(lowest if ax.get_yscale() == "log" else up[0], up[1]))
    shown, *edges = _merged(ax, power, across, up)
    levels = _decibels(shown)
    heard = levels[shown > 0]
    top = float(heard.max()) if len(heard) else 0.0
    floor = max(float(np.quantile(heard, 0.3)), top - _WIDEST_DB) if len(heard) else -_WIDEST_DB
    from matplotlib.colors import PowerNorm

    # However strong the strongest, a line that is clear of the noise gets a clear colour.
    span = max(top - floor, _NARROWEST_DB)
    bend = min(1.0, np.log(_CLEAR_SHARE) / np.log(_CLEAR_DB / span))
    colours: dict[str, Any] = {"cmap": "magma", "norm": PowerNorm(bend, floor, floor + span)}
    image: Any
    if ax.get_yscale() == "linear":
        extent = *across, *up
        image = ax.imshow(
            levels, aspect="auto", interpolation="nearest", origin="lower", extent=extent, **colours
        )
    else:
        image = ax.pcolormesh(edges[0], edges[1], levels, rasterized=True, **colours)
    # The colours are not evenly spread over the decibels, and the ticks keep apart along the bar.
    ticks = np.unique(5 * np.round((floor + span * np.linspace(0.15, 0.95, 4) ** (1 / bend)) / 5))
    ax.figure.colorbar(
        image,
        cax=bar,
        ticks=ticks,
        ax=ax,
        label="Amplitude (dB)",
        orientation="horizontal" if bar else "vertical",
    )
    scales.label(ax)
    return ax


def draw_view(figure: Any, seen: Any, lines: Any, title: str, is_log: bool) -> None:
    """Draw an Overview, beside it the mean spectrum with its Tones, and below it the level."""
    axes = figure.subplot_mosaic(
        [["main", "mean"], ["level", "corner"]], width_ratios=(4, 1.3), height_ratios=(5, 1)
    )
    main, mean, level = axes["main"], axes["mean"], axes["level"]
    axes["corner"].set_axis_off()
    mean.sharey(main)
    if is_log:
        main.set_yscale("log")
    plot_spectrogram(
        main,
        seen.time,
        seen.frequency,
        seen.power,
        seen.sample_rate,
        seen.center_frequency,
        axes["corner"].inset_axes((0, 0.45, 1, 0.18)),
    )
    main.set_title(title, parse_math=False)
    scales = Scales(seen.time, seen.frequency, seen.sample_rate, seen.center_frequency)

    spectrum = _decibels(seen.power.mean(axis=1))
    spectrum = np.maximum(spectrum, spectrum.max() - 1.2 * _WIDEST_DB)
    mean.plot(spectrum, scales.frequency(seen.frequency), linewidth=0.7)
    mean.set_xlim(right=spectrum.max() + 0.7 * max(np.ptp(spectrum), _NARROWEST_DB))
    mean.set_xlabel("Mean (dB)")
    mean.locator_params(axis="x", nbins=3)
    mean.tick_params(which="both", labelleft=False)
    span = np.ptp(main.get_ylim())
    digits = 5 + max(0, int(np.log10(np.abs(main.get_ylim()).max() / span)))
    taken: list[float] = []
    for hertz in lines.frequency:
        place, row = scales.frequency(hertz), int(np.argmin(np.abs(seen.frequency - hertz)))
        share = share_along(main, "y", [place])[0]
        if share >= 0 and all(abs(share - other) > _LABEL_ROOM for other in taken):
            height = spectrum[max(0, row - 1) : row + 2].max()
            mean.plot(height, place, ".", color="tab:red", markersize=4)
            mean.annotate(
                scales.named(hertz, digits),
                (height, place),
                (4, 0),
                textcoords="offset points",
                va="center",
                fontsize=8,
            )
            taken.append(share)

    levels = _decibels(seen.level**2)
    level.sharex(main)
    level.plot(scales.time(seen.time), np.maximum(levels, levels.max() - _WIDEST_DB), linewidth=0.8)
    if np.ptp(levels) < 2:
        level.set_ylim(levels.mean() - 1.5, levels.mean() + 1.5)
    level.locator_params(axis="y", nbins=3)
    level.locator_params(axis="x", nbins=8)
    level.set(xlabel=main.get_xlabel(), ylabel="RMS (dB)")
    main.set_xlabel("")
    main.tick_params(labelbottom=False)
    for ax in (mean, level):
        ax.grid(alpha=0.3)

"""Draws the paper's three figures, and the map of where dsft wins."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from harness import Row
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

_LABELS = {"auto": "dsft.sfft", "dmsft4": "DMSFT-4", "dmsft6": "DMSFT-6", "clw": "CLW-DSFT"}
_PEER_STYLES = (":", "--", "-.", (0, (5, 1)), "-")
_WIDEST_RATIO = 1000


def _axes(title: str, xlabel: str, ylabel: str) -> Any:
    axes = Figure(figsize=(7.5, 4.6), layout="constrained").subplots()
    axes.set(title=title, xlabel=xlabel, ylabel=ylabel)
    return axes


def _methods(axes: Any, rows: list[Row], x: str, y: str) -> None:
    for method, label in _LABELS.items():
        own = [row for row in rows if row["asked"] == method]
        least = min(row["success"] for row in own)
        points = [row[x] for row in own], [row[y] for row in own]
        axes.plot(
            *points,
            "o-",
            markersize=4,
            label=f"{label} ({'' if least == 1 else '≥ '}{least:.0%} right)",
        )
        for row in own:
            if row["success"] < 1:
                axes.annotate(
                    f"{row['success']:.0%}",
                    (row[x], row[y]),
                    (3, 4),
                    textcoords="offset points",
                    fontsize=7,
                )
    axes.set_yscale("log")
    axes.grid(alpha=0.3)


def _save(axes: Any, path: Path) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.figure.legend(loc="outside right upper", fontsize=8)
    axes.figure.savefig(path, dpi=110)


def _against_length(results: dict[str, list[Row]], path: Path) -> None:
    axes = _axes("Time against N, for 50 bins", "N", "seconds")
    _methods(axes, results["against_length"], "n", "seconds")
    peers = [row for row in results["dense_peers"] if row["n"].bit_count() == 1]
    timed = [row for row in peers if len(row) > 1]
    for peer, style in zip(list(timed[0])[1:], _PEER_STYLES, strict=False):
        points = [row["n"] for row in timed], [row[peer] for row in timed]
        axes.plot(*points, linestyle=style, color="0.35", linewidth=1, label=peer)
    if len(timed) < len(peers):
        axes.set_xlabel("N (the dense FFTs end where they no longer fit in memory)")
    axes.set_xscale("log", base=2)
    _save(axes, path)


def _against_sparsity(rows: list[Row], path: Path) -> None:
    axes = _axes(f"Time against s, at N = {rows[0]['n']:,}", "s", "seconds")
    _methods(axes, rows, "s", "seconds")
    if rows[0]["speed-up"]:
        dense = rows[0]["seconds"] * rows[0]["speed-up"]
        axes.axhline(dense, color="0.35", linewidth=1, label="fastest dense FFT")
    axes.set_xscale("log")
    _save(axes, path)


def _against_noise(rows: list[Row], path: Path) -> None:
    title = f"Error against noise, for 50 bins at N = {rows[0]['n']:,}"
    axes = _axes(title, "SNR (dB)", "mean L1 error of a unit bin")
    _methods(axes, rows, "snr", "error")
    dense = [row for row in rows if row["asked"] == "dense"]
    points = [row["snr"] for row in dense], [row["error"] for row in dense]
    axes.plot(*points, color="0.35", linewidth=1, label="dense FFT")
    _save(axes, path)


def _win_map(rows: list[Row], path: Path) -> None:
    axes = _axes("Speed-up over the fastest dense FFT (* turned dense)", "N", "s")
    lengths, counts = (sorted({row[key] for row in rows}) for key in ("n", "s"))
    grid = np.full((len(counts), len(lengths)), np.nan)
    for row in rows:
        i, j, ratio = counts.index(row["s"]), lengths.index(row["n"]), row["speed-up"]
        grid[i, j] = ratio
        text = (f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2g}×") + "*" * (
            row["method"] != "peel"
        )
        axes.text(j, i, text, ha="center", va="center", color="white" if ratio > 50 else "black")
    norm = LogNorm(1 / _WIDEST_RATIO, _WIDEST_RATIO)
    axes.imshow(grid, cmap=mpl.colormaps["RdBu"], norm=norm, origin="lower", aspect="auto")
    axes.set_xticks(range(len(lengths)), [f"$2^{{{n.bit_length() - 1}}}$" for n in lengths])
    axes.set_yticks(range(len(counts)), counts)
    _save(axes, path)


def draw(results: dict[str, list[Row]], folder: Path) -> None:
    if "against_length" in results:
        _against_length(results, folder / "against_length.png")
    for name, plot in (
        ("against_sparsity", _against_sparsity),
        ("against_noise", _against_noise),
        ("win_map", _win_map),
    ):
        if name in results:
            plot(results[name], folder / f"{name}.png")

"""The command's pictures: their names, and their drawing."""

import argparse
from pathlib import Path
from typing import Any

import dsft
from dsft._base.extras import require
from dsft._base.tables import printable
from dsft._cli import results, subjects
from dsft._files import urls
from dsft._plots.lines import plot_lines
from dsft._plots.pictures import draw_view

_LINES_LABELLED = 12
_MAKER = f"dsft {dsft.__version__}"


def path_for(
    arguments: argparse.Namespace,
    subject: subjects.Subject,
    channel: str | None,
    taken: set[Path] | None,
) -> Path | None:
    """Return where the picture goes, if there is one. With several, ``taken`` holds the others'."""
    given: Path | None = getattr(arguments, "plot", None)
    is_wanted = arguments.command == "view" and not (arguments.csv or arguments.json)
    if given is None and not (is_wanted or getattr(arguments, "log", False)):
        return None
    if given and taken is None:
        return given
    stem = "stdin" if subject.shown == "-" else Path(subject.name).stem
    parts = [given.stem if given else "", stem]
    if channel and arguments.channel == "all":
        parts.append(urls.as_file_name(channel))
    name, suffix = "-".join(filter(None, parts)), given.suffix if given else ".png"
    folder, taken = given.parent if given else Path(), set() if taken is None else taken
    names = (folder / f"{name}{f'-{i + 1}' * bool(i)}{suffix}" for i in range(len(taken) + 1))
    taken.add(path := next(each for each in names if each not in taken))
    if not given and path.is_file():
        with path.open("rb") as picture:
            if b"Software\0dsft " not in picture.read(1024):
                raise ValueError(f"{path} is there already, and is not dsft's; give --plot")
    return path


def new_figure(arguments: argparse.Namespace, path: Path) -> Any:
    """Return a figure, having checked before any long work that it can be saved."""
    figure = require("matplotlib.figure", "plot", "--plot").Figure(
        (12, 7.5) if arguments.command == "view" else (8, 4.5), layout="constrained"
    )
    if path.suffix.lower().lstrip(".") not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"--plot needs a name that ends in .png, .svg or .pdf, not {path.name!r}")
    if not path.parent.is_dir():
        raise ValueError(f"--plot: there is no folder {path.parent}")
    if any(not urls.url_in(f) and path.resolve() == Path(f).resolve() for f in arguments.files):
        raise ValueError("--plot would overwrite the recording; give another name")
    return figure


def draw(
    arguments: argparse.Namespace, figure: Any, result: Any, recording: dsft.Recording, title: str
) -> None:
    if isinstance(result, dsft.Overview):
        band = subjects.band_from_centre(recording, arguments.band)
        lines = dsft.tones(recording, _LINES_LABELLED, band=band)
        draw_view(figure, result, lines, printable(title), arguments.log)
        return
    ax = figure.subplots()
    if arguments.log:
        (ax.set_yscale if isinstance(result, dsft.Tracks) else ax.set_xscale)("log")
    if isinstance(result, dsft.Spectrum):
        tuning = result.sample_rate, result.center_frequency
        plot_lines(ax, result.frequencies(), *results.amplitudes_of(result), *tuning, "Amplitude")
    else:
        result.plot(ax)
    ax.set_title(printable(title), parse_math=False)


def save(figure: Any, path: Path) -> None:
    is_png = path.suffix.lower() == ".png"
    figure.savefig(path, **({"metadata": {"Software": _MAKER}} if is_png else {}))

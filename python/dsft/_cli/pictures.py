"""The command's pictures: their names, and their drawing."""

import argparse
import io
import itertools
import os
import shutil
from pathlib import Path
from typing import Any

import dsft
from dsft._base.extras import require
from dsft._base.tables import printable, unit_for
from dsft._cli import results, subjects
from dsft._files import urls
from dsft._plots.lines import plot_lines
from dsft._plots.pictures import draw_view

_LINES_LABELLED = 12


def path_for(
    arguments: argparse.Namespace,
    subject: subjects.Subject,
    channel: str | None,
    is_one_of_several: bool,
) -> Path | None:
    """Return where the picture goes, if there is one. A name that is made here is a free one."""
    given: Path | None = getattr(arguments, "plot", None)
    is_wanted = arguments.command == "view" and not (arguments.csv or arguments.json)
    if given is None and not (is_wanted or getattr(arguments, "log", False)):
        return None
    if given and not is_one_of_several:
        return given
    stem = "stdin" if subject.shown == "-" else Path(subject.name).stem
    parts = [given.stem if given else "", stem]
    if channel and subjects.has_several_channels(arguments):
        parts.append(urls.as_file_name(channel))
    name, suffix = "-".join(filter(None, parts)), given.suffix if given else ".png"
    folder = given.parent if given else Path()
    names = (folder / f"{name}{f'-{i}' * (i > 1)}{suffix}" for i in itertools.count(1))
    return next(each for each in names if not os.path.lexists(each))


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
    elif isinstance(result, dsft.Tones) and len(result):
        figure.set_figwidth(11 if result.method == "fit" else 8)
        result._plot(ax, arguments.unit or unit_for(result.sample_rate, result.frequency))
    else:
        result.plot(ax)
    ax.set_title(printable(title), parse_math=False)


def save(figure: Any, path: Path) -> None:
    """A file that is there is replaced only by a whole picture."""
    figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower())
    target = path.resolve()
    if target.exists() and not target.is_file():  # such as a pipe
        target.write_bytes(picture.getvalue())
        return
    draft = target.with_name(f".dsft-{os.getpid()}.part")
    try:
        draft.write_bytes(picture.getvalue())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)

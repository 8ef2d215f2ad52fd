"""The commands that take a file."""

import argparse
import sys
from pathlib import Path
from typing import Any

import dsft
from dsft._base.errors import note
from dsft._base.extras import require
from dsft._base.progress import slider
from dsft._cli import over_time, report, results
from dsft._files import urls
from dsft._files.opened import SeveralChannelsError
from dsft._plots.pictures import draw_view

# Bursts are common in captures, and a pass over this much takes about a second.
VERIFIED_BYTES = 256 * 2**20
VERIFIED_REMOTE_BYTES = 32 * 2**20

# Each column of a remote file is a request, and the picture has no more pixels across than this.
_REMOTE_SHAPE = 1024, 864

_LINES_LABELLED = 12
_MAKER = f"dsft {dsft.__version__}"


def run(arguments: argparse.Namespace) -> None:
    if arguments.command == "view" and arguments.plot is None:
        arguments.plot = _picture_name(arguments.file)
    figure = _new_figure(arguments) if getattr(arguments, "plot", None) else None
    try:
        with slider("opening"):
            names = ("format", "channel", "sample_rate", "iq", "missing", "time_unit")
            whole = dsft.load(arguments.file, **{name: getattr(arguments, name) for name in names})
    except SeveralChannelsError as error:
        if arguments.command != "info" or arguments.channel is not None:
            raise
        _print(results.of_channels(error.channels), arguments)
        return
    recording = _excerpt(whole, arguments.start, arguments.duration)
    if arguments.command == "info":
        _print(results.with_traffic(results.of_recording(recording), recording), arguments)
        return

    if recording.sample_rate is None:
        note(
            "the file gives no sample rate, so frequencies are in cycles a sample; "
            "give --sample-rate"
        )
    with slider("searching"):
        result, said = _work(arguments, recording)
        title = report.printable(_name_of(arguments.file))
        if isinstance(result, dsft.Overview):
            draw_view(
                figure, result, dsft.tones(recording, _LINES_LABELLED, band=arguments.band), title
            )
        elif figure is not None:
            result.plot(figure.subplots()).set_title(title, parse_math=False)
    if figure is not None:
        is_png = arguments.plot.suffix.lower() == ".png"
        figure.savefig(arguments.plot, **({"metadata": {"Software": _MAKER}} if is_png else {}))
    _print(results.with_traffic(said, recording), arguments)


def _work(arguments: argparse.Namespace, signal: dsft.Recording) -> tuple[Any, report.Report]:
    """Return the command's result, and what it says of that."""
    if arguments.command == "distortion":
        figures = dsft.distortion(signal, harmonics=arguments.harmonics)
        return figures, results.of_distortion(figures, arguments.harmonics)
    is_remote = signal._reader.costs.is_remote
    is_small = signal._stored_bytes <= (VERIFIED_REMOTE_BYTES if is_remote else VERIFIED_BYTES)
    verify = is_small if arguments.verify is None else arguments.verify
    if arguments.command == "view":
        shape = _REMOTE_SHAPE if is_remote and not verify else (1024, 1024)
        seen = dsft.overview(signal, band=arguments.band, shape=shape, verify=verify)
        return seen, over_time.of_overview(seen, arguments.plot)
    if arguments.command == "track":
        tracks = dsft.track(
            signal,
            arguments.near or arguments.s,
            band=arguments.band,
            step=arguments.step,
            verify=verify,
        )
        return tracks, over_time.of_tracks(tracks)
    options = {"method": arguments.method, "verify": verify}
    if arguments.command == "tones":
        lines = dsft.tones(signal, arguments.s, band=arguments.band, at=arguments.at, **options)
        return lines, results.of_tones(lines, arguments.band is not None, arguments.unit)
    bins = (dsft.rsfft if signal._reader.is_real else dsft.sfft)(signal, arguments.s, **options)
    return bins, results.of_bins(bins)


def _name_of(file: str) -> str:
    return urls.name_in(url) if (url := urls.url_in(file)) else Path(file).name


def _picture_name(file: str) -> Path:
    """Return a name in the current folder, unless a picture that dsft did not draw has it."""
    path = Path(f"{'stdin' if file == '-' else Path(_name_of(file)).stem}.png")
    if path.is_file():
        with path.open("rb") as picture:
            if b"Software\0dsft " not in picture.read(1024):
                raise ValueError(f"{path} is there already, and is not dsft's; give --plot")
    return path


def _new_figure(arguments: argparse.Namespace) -> Any:
    """Return a figure, having checked before any long work that it can be saved."""
    path: Path = arguments.plot
    figure = require("matplotlib.figure", "plot", "--plot").Figure(
        (12, 7.5) if arguments.command == "view" else (8, 4.5), layout="constrained"
    )
    if path.suffix.lower().lstrip(".") not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"--plot needs a name that ends in .png, .svg or .pdf, not {path.name!r}")
    if not path.parent.is_dir():
        raise ValueError(f"--plot: there is no folder {path.parent}")
    if path.resolve() == Path(arguments.file).resolve():
        raise ValueError("--plot would overwrite the recording; give another name")
    return figure


def _excerpt(recording: dsft.Recording, start: float, duration: float | None) -> dsft.Recording:
    if not start and duration is None:
        return recording
    rate = recording.sample_rate
    if rate is None:
        raise ValueError(
            "--start and --duration are in seconds, and the file gives no rate; give --sample-rate"
        )
    length = len(recording) / rate
    first = round(min(start, length) * rate)
    excerpt = recording[
        first : None if duration is None else first + round(min(duration, length) * rate)
    ]
    if not len(excerpt):
        raise ValueError(
            f"--start and --duration leave no samples of this recording's {length:.6g} s"
        )
    if duration is not None and start + duration > length + 1 / rate:
        note(f"the recording ends at {length:.6g} s, so only {len(excerpt) / rate:.6g} s are used")
    return excerpt


def _print(result: report.Report, arguments: argparse.Namespace) -> None:
    if getattr(arguments, "json", False):
        result.print_json()
    elif getattr(arguments, "csv", False):
        result.print_csv()
        if result.traffic:
            print(result.traffic, file=sys.stderr)
    else:
        print(result.text + "\n" * bool(result.traffic) + result.traffic)

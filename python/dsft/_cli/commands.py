"""``dsft tones``, ``dsft bins`` and ``dsft info``."""

import argparse
from pathlib import Path
from typing import Any

import dsft
from dsft._base.extras import require
from dsft._cli import report, results
from dsft._cli.progress import Counted, progress
from dsft._files.opened import note

# Bursts are common in captures, and a pass over this much takes about a second.
VERIFIED_BYTES = 256 * 2**20


def run(arguments: argparse.Namespace) -> None:
    figure = _new_figure(arguments) if getattr(arguments, "plot", None) else None
    with progress("opening"):
        whole = dsft.load(
            arguments.file,
            format=arguments.format,
            channel=arguments.channel,
            sample_rate=arguments.sample_rate,
            iq=arguments.iq,
        )
    recording = _excerpt(whole, arguments.start, arguments.duration)
    if arguments.command == "info":
        _print(results.of_recording(recording), arguments)
        return

    if recording.sample_rate is None:
        note(
            "the file gives no sample rate, so frequencies are in cycles a sample; "
            "give --sample-rate"
        )
    verify = arguments.verify
    if verify is None:
        verify = recording._stored_bytes <= VERIFIED_BYTES
    signal = Counted(recording._reader)
    options = {"method": arguments.method, "verify": verify}
    result: dsft.Spectrum | dsft.Tones
    with progress("searching", signal):
        if arguments.command == "tones":
            result = dsft.tones(signal, arguments.s, band=arguments.band, **options)
        else:
            result = (dsft.rsfft if signal.is_real else dsft.sfft)(signal, arguments.s, **options)
    if figure is not None:
        result.plot(figure.subplots()).set_title(
            report.printable(arguments.file.name), parse_math=False
        )
        figure.savefig(arguments.plot)
    _print(
        results.of_tones(result, arguments.band is not None)
        if isinstance(result, dsft.Tones)
        else results.of_bins(result),
        arguments,
    )


def _new_figure(arguments: argparse.Namespace) -> Any:
    """Return a figure, having checked before any long work that it can be saved."""
    path: Path = arguments.plot
    figure = require("matplotlib.figure", "plot", "--plot").Figure((8, 4.5), layout="constrained")
    if path.suffix.lower().lstrip(".") not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"--plot needs a name that ends in .png, .svg or .pdf, not {path.name!r}")
    if not path.parent.is_dir():
        raise ValueError(f"--plot: there is no folder {path.parent}")
    if path.resolve() == arguments.file.resolve():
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
    if arguments.json:
        result.print_json()
    elif arguments.csv:
        result.print_csv()
    else:
        print(result.text)

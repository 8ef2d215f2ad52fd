"""What each command does with one channel of one file."""

import argparse
import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple

import dsft
from dsft._base.errors import note, notes_about
from dsft._base.progress import slider
from dsft._base.tables import Unit, printable
from dsft._base.units import frequency_unit
from dsft._cli import over_time, pictures, results, subjects
from dsft._cli.report import Report, Row
from dsft._files.opened import SeveralChannelsError

if TYPE_CHECKING:
    from dsft._files.remote.link import Traffic

# Bursts are common in captures, and a pass over this much takes about a second.
VERIFIED_BYTES = 256 * 2**20
VERIFIED_REMOTE_BYTES = 32 * 2**20

_ROWS, _COLUMNS = 1024, 1024
# A logarithmic axis spreads the lowest rows out.
_LOG_ROWS = 8192
# Each column of a remote file is a request, and the picture has no more pixels across than this.
_REMOTE_COLUMNS = 864


class Outcome(NamedTuple):
    file: str
    channel: str
    report: Report
    traffic: "Traffic | None"


def run(
    arguments: argparse.Namespace,
    subject: subjects.Subject,
    channel: str | None,
    is_one_of_several: bool = False,
) -> Outcome:
    with notes_about(subject.shown):
        return _run(arguments, subject, channel, is_one_of_several)


def _run(
    arguments: argparse.Namespace,
    subject: subjects.Subject,
    channel: str | None,
    is_one_of_several: bool,
) -> Outcome:
    path = pictures.path_for(arguments, subject, channel, is_one_of_several)
    figure = path and pictures.new_figure(arguments, path)
    try:
        recording = subjects.recording_of(arguments, subject, channel)
    except SeveralChannelsError as error:
        if arguments.command != "info" or channel is not None:
            raise
        return Outcome(subject.shown, "", results.of_channels(error.channels), subject.traffic)
    label = channel or short_name(recording.channel)
    if recording.sample_rate is None and arguments.command != "info":
        note(subjects.NO_RATE)
    with slider("searching"):
        result, report = _work(arguments, recording, is_one_of_several)
        if path:
            title = subject.name + f", {label}" * subjects.has_several_channels(arguments)
            pictures.draw(arguments, figure, result, recording, title)
            pictures.save(figure, path)
    if path and (path != arguments.plot or arguments.command == "view"):
        summary = f"Wrote {printable(str(path))}. {report.summary}"
        report = dataclasses.replace(report, summary=summary)
    return Outcome(subject.shown, label, report, subject.traffic)


def short_name(words: str) -> str:
    """Return a channel as --channel would name it."""
    if " as I and Q" in words:
        return "IQ"
    name, _, column = words.partition(", channel ")
    name = name.removeprefix("channel ").removeprefix("column ").strip("'")
    return f"{name}:{column}" if column not in ("", "0") else name


def _work(
    arguments: argparse.Namespace, signal: dsft.Recording, shares_table: bool
) -> tuple[Any, Report]:
    """Return the command's result, and what it says of that."""
    if arguments.command == "info":
        return None, results.of_recording(signal)
    if arguments.command == "distortion":
        near = subjects.from_centre(signal, arguments.fundamental)
        band = subjects.band_from_centre(signal, arguments.band)
        figures = dsft.distortion(
            signal, harmonics=arguments.harmonics, fundamental=near[0] if near else None, band=band
        )
        report = results.of_distortion(figures, arguments.harmonics, band is not None)
        return figures, named(report, signal)
    is_remote = signal._reader.costs.is_remote
    verify = verifies(arguments, signal)
    unit = frequency_unit(signal.sample_rate, 0) if shares_table else None
    if arguments.command == "bins":
        transform = dsft.rsfft if signal._reader.is_real else dsft.sfft
        bins = transform(signal, arguments.s, method=arguments.method, verify=verify)
        return bins, named(results.of_bins(bins, unit), signal)
    band = subjects.band_from_centre(signal, arguments.band)
    if arguments.command == "view":
        rows = _LOG_ROWS if arguments.log else _ROWS
        columns = _REMOTE_COLUMNS if is_remote and not verify else _COLUMNS
        if not (arguments.plot or arguments.log) and (arguments.csv or arguments.json):
            columns = min(columns, len(signal) // rows + 1)  # or its blocks would be too short
        seen = dsft.overview(signal, band=band, shape=(rows, columns), verify=verify)
        return seen, over_time.of_overview(seen)
    if arguments.command == "track":
        wanted = subjects.from_centre(signal, arguments.near) or arguments.s
        tracks = dsft.track(signal, wanted, band=band, step=arguments.step, verify=verify)
        return tracks, named(over_time.of_tracks(tracks, unit), signal)
    lines = dsft.tones(signal, **options_of_tones(arguments, signal, verify))
    return lines, report_of_tones(arguments, signal, lines, unit)


def verifies(arguments: argparse.Namespace, signal: dsft.Recording) -> bool:
    most = VERIFIED_REMOTE_BYTES if signal._reader.costs.is_remote else VERIFIED_BYTES
    return bool(signal._stored_bytes <= most if arguments.verify is None else arguments.verify)


def options_of_tones(arguments: argparse.Namespace, signal: dsft.Recording, verify: bool) -> Row:
    return {
        "count": arguments.s,
        "band": subjects.band_from_centre(signal, arguments.band),
        "at": subjects.from_centre(signal, arguments.at),
        "harmonics": arguments.harmonics,
        "method": arguments.method,
        "verify": verify,
    }


def report_of_tones(
    arguments: argparse.Namespace,
    signal: dsft.Recording,
    lines: dsft.Tones,
    unit: Unit | None = None,
) -> Report:
    has_band, has_periods = arguments.band is not None, arguments.unit is not None
    return named(results.of_tones(lines, has_band, arguments.unit or unit, has_periods), signal)


def named(report: Report, signal: dsft.Recording) -> Report:
    """Return it with the signal's channel, where the file has several or names it, and its unit."""
    opened = signal._opened
    unit = opened.unit or "full scale" * opened.samples.is_full_scale
    is_chosen = len(opened.channels) > 1 or not short_name(signal.channel).isdecimal()
    is_alone = short_name(signal.channel) in opened.channels
    words = [f"This is {signal.channel.removesuffix(', channel 0' * is_alone)}."] * (
        is_chosen and " as I and Q" not in signal.channel
    )
    words += [f"Amplitudes are in {unit}." if opened.unit else "0 dB is full scale."] * bool(unit)
    figures = report.figures | {"channel": signal.channel, "unit": unit or None}
    return dataclasses.replace(report, figures=figures, about=printable(" ".join(words)))

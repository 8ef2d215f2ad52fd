"""``dsft tones --every``: the lines of each interval, printed as soon as they are known."""

import argparse
import contextlib
import dataclasses
import math
import os
import shutil
import sys
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

import dsft
from dsft._base.errors import note, notes_about
from dsft._base.tables import printable
from dsft._cli import commands, pictures, subjects
from dsft._cli.report import Report, print_csv, print_json
from dsft._files.load import is_a_pipe
from dsft._lines.streams.api import of_pipe
from dsft._plots.tracks import linked, plot_tracks

_ERASE_BELOW = "\x1b[J"


class _Screen:
    """Between tables the cursor waits on an empty line above, so that notes stay on the screen."""

    def __init__(self) -> None:
        self._height = 0

    def show(self, text: str) -> None:
        width, height = shutil.get_terminal_size()
        table, _, summary = text.rpartition("\n\n")
        rows = [*table.split("\n"), "", *textwrap.fill(summary, width - 1).split("\n")]
        rows = [row[: width - 1] for row in rows[: max(1, height - 2)]]
        self._height = len(rows)
        print(f"\r{_ERASE_BELOW}", *rows, sep="\n", end=f"\x1b[{self._height}A\r")

    def close(self) -> None:
        if self._height:
            print("\n" * self._height)


def _can_redraw() -> bool:
    knows_codes = os.environ.get("TERM", "dumb") != "dumb" or "WT_SESSION" in os.environ
    return sys.stdout.isatty() and knows_codes


def _lines_of(
    arguments: argparse.Namespace, subject: subjects.Subject
) -> tuple[dsft.Recording, Iterator[dsft.Tones]]:
    """Return what describes the signal, and its intervals' lines."""
    channel = next(iter(arguments.channels), None)
    if not is_a_pipe(subject.file):
        signal = subjects.recording_of(arguments, subject, channel)
        options = commands.options_of_tones(arguments, signal, commands.verifies(arguments, signal))
        return signal, dsft.stream(signal, every=arguments.every, **options)
    piped = subjects.piped_from_start(arguments, subjects.wanted_of(arguments, subject, channel))
    signal = piped.recording_of(np.empty(0, np.uint8))
    options = commands.options_of_tones(arguments, signal, bool(arguments.verify))
    duration = math.inf if arguments.duration is None else arguments.duration
    return signal, of_pipe(piped, arguments.every, duration, options)


def _print(
    arguments: argparse.Namespace,
    lines: dsft.Tones,
    report: Report,
    is_first: bool,
    screen: _Screen | None,
) -> None:
    start = {"start": lines.start}
    if arguments.json:
        print_json(start | report.figures | {"tones": report.rows()}, indent=None)
    elif arguments.csv:
        print_csv([*start, *report.headings], [start | row for row in report.rows()], is_first)
    else:
        text = f"From {lines.start:.10g} {'s' if lines.sample_rate else 'samples'}:\n{report.text}"
        if screen:
            screen.show(text)
        else:
            print("\n" * (not is_first) + text)
    sys.stdout.flush()


def run(arguments: argparse.Namespace) -> None:
    if len(arguments.files) > 1 or arguments.shared or subjects.has_several_channels(arguments):
        raise ValueError("--every is for one channel of one file; give one at a time")
    subject = subjects.Subject(arguments.files[0])
    path = pictures.path_for(arguments, subject, None, is_one_of_several=False)
    figure: Any = path and pictures.new_figure(arguments, path)
    is_live, seen, count = is_a_pipe(subject.file), [], 0
    with notes_about(subject.shown), contextlib.ExitStack() as ending:
        signal, stream = _lines_of(arguments, subject)
        if signal.sample_rate is None:
            note(subjects.NO_RATE)
        screen = (
            ending.enter_context(contextlib.closing(_Screen()))
            if is_live and _can_redraw()
            else None
        )
        if is_live:  # Ctrl-C is how its watching ends
            ending.enter_context(contextlib.suppress(KeyboardInterrupt))
        try:
            for count, own in enumerate(stream, 1):
                lines = dataclasses.replace(own, start=own.start + arguments.start)
                if path:
                    seen.append(
                        (
                            lines.start,
                            lines.frequency,
                            lines.frequency_stderr,
                            lines.width,
                            lines.amplitude,
                        )
                    )
                _print(
                    arguments,
                    lines,
                    commands.report_of_tones(arguments, signal, lines),
                    count == 1,
                    screen,
                )
        finally:
            if path and seen:
                _draw(arguments, figure, signal, seen).set_title(
                    printable(subject.name), parse_math=False
                )
                pictures.save(figure, path)
        if not count:
            raise ValueError("it ends before any interval has enough samples")


def _draw(
    arguments: argparse.Namespace, figure: Any, signal: dsft.Recording, seen: list[Any]
) -> Any:
    starts, frequencies, errors, widths, amplitudes = zip(*seen, strict=True)
    ax = figure.subplots()
    ax.set_yscale("log" if arguments.log else "linear")
    time, tracks = (
        np.add(starts, arguments.every / 2),
        linked(frequencies, errors, widths, amplitudes, 1 / arguments.every),
    )
    return plot_tracks(ax, time, *tracks, signal.sample_rate, signal.center_frequency)

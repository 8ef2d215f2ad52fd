"""``dsft tones --shared``: a row for each line and channel of one file."""

import argparse
from typing import Any

import numpy as np

import dsft
from dsft._base.errors import note, notes_about
from dsft._base.progress import slider
from dsft._base.tables import Cells, decibels, printable, to_their_errors
from dsft._cli import pictures, subjects
from dsft._cli.commands import Outcome, short_name
from dsft._cli.report import Report
from dsft._lines.tones.cells import cells_of_tones

# The others are the same in every channel.
_OF_A_CHANNEL = ("amplitude", "dB", "phase (rad)", "peak", "+/- (rad)")


def run(arguments: argparse.Namespace, subject: subjects.Subject) -> Outcome:
    if len(set(arguments.channels) - {"all"}) == 1:
        raise ValueError("--shared needs several channels; repeat --channel, or leave it out")
    arguments.channels = arguments.channels or ["all"]
    with notes_about(subject.shown):
        path = pictures.path_for(arguments, subject, None, is_one_of_several=False)
        figure: Any = path and pictures.new_figure(arguments, path)
        asked = subjects.channels_of(arguments, subject)
        recordings = [subjects.recording_of(arguments, subject, each) for each in asked]
        names = [a or short_name(each.channel) for a, each in zip(asked, recordings, strict=True)]
        if recordings[0].sample_rate is None:
            note(subjects.NO_RATE)
        with slider("searching"):
            many = dsft.tones_many(
                recordings,
                arguments.s,
                shared=True,
                band=subjects.band_from_centre(recordings[0], arguments.band),
                at=subjects.from_centre(recordings[0], arguments.at),
                harmonics=arguments.harmonics,
                method=arguments.method,
            )._named(names)
    if path:
        ax = figure.subplots()
        ax.set_xscale("log" if arguments.log else "linear")
        many.plot(ax).set_title(printable(subject.name), parse_math=False)
        pictures.save(figure, path)
    units = [each._opened.unit for each in recordings]
    return Outcome(subject.shown, "", _report(many, units, arguments), subject.traffic)


def _report(many: dsft.ManyTones, units: list[str], arguments: argparse.Namespace) -> Report:
    first, names = many[0], list(many.labels)
    lines, rows = np.indices((len(first), len(many))).reshape(2, -1)
    turns = np.angle(np.exp(1j * (many.phase - many.phase[0])))[rows, lines]
    columns = {"line": lines, "channel": np.array(names)[rows], "unit": np.array(units)[rows]}
    columns |= {name: getattr(many, name)[rows, lines] for name in first._columns()}
    columns["phase_against_first"] = turns

    cells: Cells = {}
    if len(first):
        common = cells_of_tones(first, arguments.unit, arguments.unit is not None)
        for name in (name for name in common if name not in _OF_A_CHANNEL):
            cells[name] = [common[name][j] * int(i == 0) for i, j in zip(rows, lines, strict=True)]
        sizes, errors = columns["amplitude"], columns["amplitude_stderr"]
        is_seen = (many.amplitude > 2 * many.amplitude_stderr)[[rows, 0 * rows], lines].all(axis=0)
        cells["channel"] = [printable(names[i]) for i in rows]
        cells["amplitude"] = to_their_errors(sizes, np.minimum(errors, sizes / 10), 4)
        cells |= {"unit": [printable(units[i]) for i in rows]} if any(units) else {}
        cells["dB"] = [decibels(each) for each in sizes]
        cells["phase (deg)"] = [
            f"{each:.2f}" if seen else "-"
            for each, seen in zip(np.degrees(turns), is_seen, strict=True)
        ]
    limits = dict(zip(names, many.detection_limit.tolist(), strict=True))
    figures = {name: getattr(first, name) for name in ("n", "sample_rate", "center_frequency")}
    summary = (
        "No line stands out.\n\n" * (not len(first))
        + f"Read all {first.n:,} samples of {len(many)} channels. Phases are against "
        + f"{printable(names[0])}. No other line in any is above "
        + f"{decibels(max(limits.values()))} dB."
    )
    return Report(figures | {"detection_limits": limits}, cells, summary, "tones", columns)

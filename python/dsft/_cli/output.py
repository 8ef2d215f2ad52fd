"""Prints the outcome of one file, or those of several as one."""

import argparse
import sys
from collections.abc import Iterable, Sequence

from dsft._base.tables import Cells, printable, table
from dsft._cli.commands import Outcome
from dsft._cli.report import Row, print_csv, print_json

_SIZES = (("GB", 10**9), ("MB", 10**6), ("kB", 1000))


def _traffic_of(outcomes: Sequence[Outcome]) -> Row:
    remote = [each.traffic for each in outcomes if each.traffic]
    requests, size = sum(each.requests for each in remote), sum(each.bytes for each in remote)
    return {"requests": requests, "bytes_fetched": size} if remote else {}


def _say_traffic(arguments: argparse.Namespace, traffic: Row) -> None:
    if traffic:
        requests, size = traffic.values()
        unit, scale = next((each for each in _SIZES if size >= each[1]), ("bytes", 1))
        print(
            f"Fetched {float(f'{size / scale:.3g}'):g} {unit} in {requests:,} "
            f"request{'s' * (requests != 1)}.",
            file=sys.stderr if arguments.json or arguments.csv else sys.stdout,
        )


def print_one(arguments: argparse.Namespace, outcome: Outcome) -> None:
    report, traffic = outcome.report, _traffic_of([outcome])
    if arguments.json:
        listed = {report.list_name: report.rows()} if report.list_name else {}
        print_json(report.figures | traffic | listed)
    elif arguments.csv:
        print_csv(report.headings, report.rows())
    else:
        print(report.text)
    _say_traffic(arguments, traffic)


def _united(lists: Iterable[Iterable[str]]) -> list[str]:
    """Return all their names. A new one goes after the one that it follows."""
    names: list[str] = []
    for own in lists:
        place = 0
        for name in own:
            if name not in names:
                names.insert(place, name)
            place = names.index(name) + 1
    return names


def _tagged(outcome: Outcome, row: Row) -> Row:
    tags = {"file": outcome.file, "channel": outcome.channel}
    return tags | row | tags


def _text_of(outcomes: Sequence[Outcome]) -> str:
    cells: Cells = {
        name: [] for name in ("file", "channel", *_united(o.report.cells for o in outcomes))
    }
    summaries = []
    for file, channel, report, _ in outcomes:
        count = len(next(iter(report.cells.values()), ()))
        own = {"file": [printable(file)] * count, "channel": [printable(channel)] * count}
        for name, column in cells.items():
            column += (own | report.cells).get(name, [""] * count)
        if report.summary:
            summaries.append(
                printable(f"{file}, channel {channel}: {' '.join(report.summary.split())}")
            )
    parts = table(cells) if cells["file"] else "", "\n".join(summaries)
    return "\n\n".join(filter(None, parts))


def print_several(arguments: argparse.Namespace, outcomes: Sequence[Outcome]) -> None:
    traffic = _traffic_of(outcomes)
    rows = [_tagged(each, row) for each in outcomes for row in each.report.rows()]
    if arguments.json:
        name = {"view": "spectrum", "track": "tracks"}.get(arguments.command, arguments.command)
        listed = {} if arguments.command in ("info", "distortion") else {name: rows}
        files = [_tagged(each, each.report.figures) for each in outcomes]
        print_json(traffic | {"files": files} | listed)
    elif arguments.csv:
        headings = _united(each.report.headings for each in outcomes)
        print_csv(list(dict.fromkeys(["file", "channel", *headings])), rows)
    elif outcomes:
        print(_text_of(outcomes))
    _say_traffic(arguments, traffic)

"""Prints the outcome of one file, or those of several as one."""

import argparse
import sys
from collections.abc import Iterable, Sequence

from dsft._base.tables import Cells, printable, rounded, table
from dsft._cli.commands import Outcome
from dsft._cli.report import Row, print_csv, print_json

_SIZES = (("GB", 10**9), ("MB", 10**6), ("kB", 1000))


def _traffic_of(outcomes: Sequence[Outcome]) -> Row:
    remote = {id(each.traffic): each.traffic for each in outcomes if each.traffic}.values()
    requests, size = sum(each.requests for each in remote), sum(each.bytes for each in remote)
    return {"requests": requests, "bytes_fetched": size} if remote else {}


def _say_traffic(arguments: argparse.Namespace, traffic: Row) -> None:
    if traffic:
        requests, size = traffic.values()
        unit, scale = next((each for each in _SIZES if size >= each[1]), ("bytes", 1))
        print(
            f"Fetched {rounded(size / scale, 3)} {unit} in {requests:,} "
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
    """Return all their names. A new one goes before the one that it precedes."""
    names: list[str] = []
    for own in lists:
        place = len(names)
        for name in reversed(list(own)):
            if name not in names:
                names.insert(place, name)
            place = names.index(name)
    return names


def _tagged(outcome: Outcome, row: Row) -> Row:
    tags = {"file": outcome.file, "channel": outcome.channel}
    return tags | row | tags


def _cells_of(outcome: Outcome) -> Cells:
    own = outcome.report.cells
    count = len(next(iter(own.values()), ()))
    tags = {name: [printable(text)] * count for name, text in _tagged(outcome, {}).items()}
    return tags | {name.replace("from centre", "frequency"): each for name, each in own.items()}


def _text_of(outcomes: Sequence[Outcome]) -> str:
    tables = list(map(_cells_of, outcomes))
    cells = {
        name: [text for own in tables for text in own.get(name, [""] * len(own["file"]))]
        for name in _united(tables)
    }
    summaries = [
        printable(f"{file}, channel {channel}: {' '.join(report.summary.split())}")
        for file, channel, report, _ in outcomes
        if report.summary
    ]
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

"""The command's arguments."""

import argparse
import contextlib
import math
import re
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any, NoReturn

from dsft._base.quantities import seconds_per
from dsft._base.tables import printable
from dsft._base.units import SECONDS_PER_DAY, SI_PREFIXES, slow_unit
from dsft._engine.config import __version__
from dsft._files import urls
from dsft._transforms.options import METHOD_NAMES

_PER = {
    "": 1,
    "hz": 1,
    "sps": 1,
    "/s": 1,
    "/min": 60,
    "/h": 3600,
    "/hour": 3600,
    "/day": SECONDS_PER_DAY,
    "/year": 365.25 * SECONDS_PER_DAY,
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -20k:20k is a value

    def error(self, message: str) -> NoReturn:
        words = (urls.shown(word) if "://" in word else word for word in message.split(" "))
        self.exit(2, f"dsft: error: {printable(' '.join(words))}; see {self.prog} --help\n")


class _Bare(float):
    """A frequency that was written with no unit."""


def _frequency(text: str) -> float:
    """Return it in hertz, or NaN if it is none."""
    match = re.fullmatch(
        r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?) ?([kKMG]?)(.*)", text.strip()
    )
    if not match or match[3].lower() not in _PER:
        return math.nan
    hertz = float(match[1]) * SI_PREFIXES.get(match[2], 1) / _PER[match[3].lower()]
    return hertz if match[3] else _Bare(hertz)


def _rate(text: str) -> float:
    if not 0 < _frequency(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a rate such as 48000, 2.4M or 96/day")
    return float(_frequency(text))


def _band(text: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    edges = _frequency(low) if low else -math.inf, _frequency(high) if high else math.inf
    if not (colon and edges[0] < edges[1]):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a rising band such as 45:55, -20k:20k, 1/day:3/day or 100:"
        )
    return edges


def _near(text: str) -> list[float]:
    frequencies = [_frequency(part) for part in text.split(",")]
    if not all(map(math.isfinite, frequencies)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a frequency such as 50, -20k or 2/day")
    return frequencies


def _one_frequency(text: str) -> list[float]:
    if "," in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not one frequency, such as 997 or 1k")
    return _near(text)


def _seconds(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass  # said below
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds from 0 on")


def _time_unit(text: str) -> str:
    if seconds_per(text) is None:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a unit such as ms, s, min, hour, day or year"
        )
    return text


def _marker(text: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number such as -999")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 on")
    return int(text)


def _add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a path, a URL, or - for standard input")
    add(
        "--format",
        help="such as cu8, f32, wav or csv, where the name does not tell; :fill bridges more gaps",
    )
    add(
        "--channel",
        action="append",
        default=[],
        dest="channels",
        metavar="NAME",
        help="a number from 0, the name of a column or variable, or all; repeat it for more",
    )
    add("--sample-rate", type=_rate, metavar="RATE", help="such as 48000, 2.4M or 96/day")
    add("--iq", action=argparse.BooleanOptionalAction, help="take two channels as I and Q")
    add(
        "--missing",
        type=_marker,
        action="append",
        metavar="VALUE",
        help="a value, such as -999, that marks a gap",
    )
    add(
        "--time-unit",
        type=_time_unit,
        metavar="UNIT",
        help="such as day, for times that give none; frequencies then count cycles a day",
    )
    add("--encoding", metavar="NAME", help="such as cp1251, where names come out garbled")
    for name, what in ("errors", "standard errors"), ("groups", "filters or instruments"):
        add(f"--{name}", metavar="COLUMN", help=f"of {what}, where the table does not show it")
        add(
            f"--no-{name}", action="store_false", dest=name, default=None, help="use no such column"
        )
    add("--start", type=_seconds, default=0.0, metavar="SECONDS", help="skip this much")
    add("--duration", type=_seconds, metavar="SECONDS", help="use only this much")


def _add_output_options(parser: argparse.ArgumentParser) -> None:
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument("--csv", action="store_true", help="print CSV")


def _add_transform_options(parser: argparse.ArgumentParser, what: str) -> None:
    add = parser.add_argument
    add("-s", type=_count, default=10, help=f"the most {what} to list (default: 10)")
    add(
        "--method",
        choices=METHOD_NAMES,
        default="auto",
        metavar="METHOD",
        help=", ".join(METHOD_NAMES),
    )


def _add_track_options(parser: argparse.ArgumentParser) -> None:
    lines = parser.add_mutually_exclusive_group()
    lines.add_argument("-s", type=_count, default=1, help="the most lines to follow (default: 1)")
    lines.add_argument(
        "--near",
        type=_near,
        action="extend",
        metavar="HZ",
        help="follow the line that starts near this; repeat it, or use commas, for more",
    )
    parser.add_argument(
        "--step",
        type=_seconds,
        metavar="SECONDS",
        help="between points (default: 1/500 of the signal)",
    )


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--verify",
        action=argparse.BooleanOptionalAction,
        help="read every sample once, to catch bursts (default: up to 256 MiB, or 32 MiB at a URL)",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the result into a PNG, SVG or PDF file")
    add("--log", action="store_true", help="give the plot a logarithmic frequency axis")


def _with_command(argv: Sequence[str], commands: Container[str]) -> list[str]:
    """A file with no command gets its lines. A mere word is more likely a command, mistyped."""
    if not argv or argv[0] in commands or argv[0] in ("-h", "--help", "--version"):
        return list(argv)
    is_word = argv[0].isalpha() and not Path(argv[0]).exists()
    return list(argv) if is_word else ["tones", *argv]


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="dsft",
        description="The strongest frequencies of a long recording. dsft FILE is dsft tones FILE.",
    )
    parser.add_argument("--version", action="version", version=f"dsft {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in (
        ("tones", "list the strongest lines, wherever they fall between bins"),
        ("bins", "list the largest bins of the DFT"),
        ("view", "draw a spectrogram of the whole file, with its lines and its level"),
        ("track", "follow lines through time"),
        ("distortion", "measure the THD, SFDR, SNR, SINAD and ENOB of a sine"),
        ("info", "describe a file"),
    ):
        command = commands.add_parser(name, help=summary, description=summary)
        _add_file_options(command)
        _add_output_options(command)
        if name in ("tones", "bins"):
            _add_transform_options(command, name)
        if name == "tones":
            command.add_argument(
                "--at",
                type=_near,
                action="extend",
                metavar="HZ",
                help="fit these frequencies, and seek no others; repeat it, or use commas",
            )
            command.add_argument(
                "--harmonics",
                type=_count,
                default=1,
                metavar="K",
                help="also pool up to K harmonics, to find faint pulses and eccentric orbits",
            )
            command.add_argument(
                "--every",
                type=_seconds,
                metavar="SECONDS",
                help="list the lines of each interval of this length, also of a live pipe",
            )
            command.add_argument(
                "--shared",
                action="store_true",
                help="seek lines in all channels together, and compare their phases",
            )
        if name == "track":
            _add_track_options(command)
        if name == "distortion":
            command.add_argument(
                "--harmonics",
                type=_count,
                default=6,
                help="the highest order that counts (default: 6)",
            )
            command.add_argument(
                "--fundamental",
                type=_one_frequency,
                metavar="HZ",
                help="judge the tone nearest this (default: the strongest in the band)",
            )
        if name not in ("info", "distortion"):
            _add_reading_options(command)
        if name in ("tones", "view", "track", "distortion"):
            command.add_argument(
                "--band",
                type=_band,
                metavar="LOW:HIGH",
                help="in hertz, such as 45:55, -20k:20k, 433.9M:434.1M or 1/day:3/day",
            )
    commands.add_parser("demo", help="transform a long noisy signal, beside NumPy")
    arguments, rest = parser.parse_known_args(_with_command(argv, commands.choices))
    if unknown := [each for each in rest if each.startswith("-") or arguments.command == "demo"]:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    arguments.files = [*getattr(arguments, "files", ()), *rest]  # which came after an option
    arguments.unit = slow_unit(seconds_per(getattr(arguments, "time_unit", None) or ""))
    for name in ("band", "at", "near", "fundamental"):
        if given := getattr(arguments, name, None):
            size = arguments.unit[1] if arguments.unit else 1.0
            setattr(
                arguments,
                name,
                [each * size if isinstance(each, _Bare) else each for each in given],
            )
    return arguments

"""The ``dsft`` command. An error is one line on stderr, never a traceback."""

import argparse
import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from dsft._base import progress
from dsft._base.tables import printable
from dsft._cli import commands, output, subjects
from dsft._cli.arguments import parse
from dsft._cli.demo import run_demo

_INTERRUPTED = 130


class _Voice:
    """Tells of notes and errors on stderr, each once."""

    def __init__(self) -> None:
        self.has_failed = False
        self._said: set[str] = set()

    def say(self, kind: str, message: object, file: str = "", channel: str | None = None) -> None:
        text = " ".join(str(message).split()).removeprefix(f"{file}: ")
        place = f"{file}{f', channel {channel}' * bool(channel)}: " * bool(file)
        # What is said of one channel is mostly true of them all.
        if (key := (place if kind == "error" else file) + text) not in self._said:
            self._said.add(key)
            progress.draw()
            print(f"dsft: {kind}: {printable(place + text)}", file=sys.stderr)

    @contextlib.contextmanager
    def about(self, file: str = "", channel: str | None = None) -> Iterator[None]:
        """An error ends only the work within."""

        def show(message: Warning | str, category: type[Warning], *_: object) -> None:
            self.say("note" if category is UserWarning else "warning", message, file, channel)

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", UserWarning)
                warnings.showwarning = show  # type: ignore[assignment]
                yield
        except BrokenPipeError:
            raise
        except Exception as error:
            self.has_failed = True
            self.say("error", _text_of(error), file, channel)


def _text_of(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    is_ours = isinstance(error, ValueError | TypeError | ImportError) and str(error)
    return str(error) if is_ours else f"{type(error).__name__}: {error}"


def _run(arguments: argparse.Namespace, voice: _Voice) -> None:
    if arguments.command == "demo":
        run_demo()
        return
    files = arguments.files = subjects.expanded(arguments.files)
    outcomes, pictures = [], set[Path]()
    for subject in map(subjects.Subject, files):
        with voice.about(subject.shown) if len(files) > 1 else contextlib.nullcontext():
            channels = subjects.channels_of(arguments, subject)
            if len(files) == 1 and channels == [arguments.channel]:
                output.print_one(arguments, commands.run(arguments, subject, arguments.channel))
                return
            for channel in channels:
                with voice.about(subject.shown, channel):
                    outcomes.append(commands.run(arguments, subject, channel, pictures))
    output.print_several(arguments, outcomes)


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    arguments, voice = parse(sys.argv[1:] if argv is None else argv), _Voice()
    try:
        with voice.about():
            _run(arguments, voice)
            sys.stdout.flush()
    except KeyboardInterrupt:
        voice.say("error", "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        return 1
    return int(voice.has_failed)

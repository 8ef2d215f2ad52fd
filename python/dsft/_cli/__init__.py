"""The ``dsft`` command. An error is one line on stderr, never a traceback."""

import argparse
import contextlib
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence

from dsft._base import progress
from dsft._base.errors import split_note
from dsft._base.tables import printable
from dsft._cli import commands, output, shared, subjects
from dsft._cli.arguments import parse
from dsft._cli.demo import run_demo

_INTERRUPTED = 130


class _Terminated(BaseException):
    """It unwinds the stack as Ctrl-C does, so that temporary files are removed."""


@contextlib.contextmanager
def _ending_in_order() -> Iterator[None]:
    def terminate(number: int, _: object) -> None:
        raise _Terminated(number)

    with contextlib.ExitStack() as handlers:
        is_main = threading.current_thread() is threading.main_thread()
        for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
            if is_main and signal.getsignal(number) == signal.SIG_DFL:  # and not as under nohup
                handlers.callback(signal.signal, number, signal.signal(number, terminate))
        yield


class _Voice:
    """Tells of notes and errors on stderr, each once."""

    def __init__(self) -> None:
        self.has_failed = False
        self._said: set[str] = set()

    def say(self, kind: str, message: object, file: str = "", channel: str | None = None) -> None:
        text = " ".join(str(message).removeprefix(f"{file}: ").split())
        place = f"{file}{f', channel {channel}' * bool(channel)}: " * bool(file)
        # What is said of one channel is mostly true of them all.
        if (key := (place if kind == "error" else file) + text) not in self._said:
            self._said.add(key)
            progress.draw()
            with contextlib.suppress(OSError):  # with nowhere to say it, the status must do
                print(f"dsft: {kind}: {printable(place + text)}", file=sys.stderr)

    @contextlib.contextmanager
    def about(self, file: str = "", channel: str | None = None) -> Iterator[None]:
        """An error ends only the work within."""

        def show(message: Warning | str, category: type[Warning], *_: object) -> None:
            named, text = split_note(str(message))
            self.say("note" if category is UserWarning else "warning", text, file or named, channel)

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", UserWarning)
                # Some libraries' notices to their own callers are of both kinds.
                warnings.simplefilter("ignore", DeprecationWarning)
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
    if getattr(arguments, "every", None) is not None:
        from dsft._cli import intervals

        intervals.run(arguments)
        return
    if getattr(arguments, "shared", False):
        if len(files) > 1:
            raise ValueError("--shared is for the channels of one file; give one at a time")
        output.print_one(arguments, shared.run(arguments, subjects.Subject(files[0])))
        return
    outcomes = []
    for subject in map(subjects.Subject, files):
        with voice.about(subject.shown) if len(files) > 1 else contextlib.nullcontext():
            channels = subjects.channels_of(arguments, subject)
            if len(files) == 1 and channels == (arguments.channels[:1] or [None]):
                output.print_one(arguments, commands.run(arguments, subject, channels[0]))
                return
            for channel in channels:
                with voice.about(subject.shown, channel):
                    outcomes.append(
                        commands.run(arguments, subject, channel, is_one_of_several=True)
                    )
    output.print_several(arguments, outcomes)


def _prepare_streams() -> None:
    """Python has None for a stream that is closed. Nothing can be read from these, or written."""
    for name, flags in ("stdin", os.O_WRONLY), ("stdout", os.O_RDONLY), ("stderr", os.O_WRONLY):
        if getattr(sys, name) is None:
            setattr(
                sys, name, os.fdopen(os.open(os.devnull, flags), "r" if name == "stdin" else "w")
            )
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a name's letters


def _flush(voice: _Voice) -> None:
    try:
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        if not (voice.has_failed or isinstance(error, BrokenPipeError)):
            voice.say("error", f"standard output: {error.strerror}")
        voice.has_failed = True


def main(argv: Sequence[str] | None = None) -> int:
    _prepare_streams()
    arguments, voice = parse(sys.argv[1:] if argv is None else argv), _Voice()
    try:
        with _ending_in_order(), voice.about():
            _run(arguments, voice)
    except KeyboardInterrupt:
        voice.say("error", "interrupted")
        return _INTERRUPTED
    except _Terminated as ending:
        return 128 + int(ending.args[0])
    except BrokenPipeError:
        voice.has_failed = True
    _flush(voice)
    return int(voice.has_failed)

"""The ``dsft`` command. An error is one line on stderr, never a traceback."""

import os
import sys
import warnings
from collections.abc import Sequence

from dsft._base import progress
from dsft._cli.arguments import parse
from dsft._cli.commands import run
from dsft._cli.demo import run_demo
from dsft._cli.report import printable

_INTERRUPTED = 130


def _say(kind: str, message: object) -> None:
    progress.draw()
    print(f"dsft: {kind}: {printable(' '.join(str(message).split()))}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(argv)
    said: set[str] = set()

    def show_warning(message: Warning | str, category: type[Warning], *_: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            _say("note" if category is UserWarning else "warning", message)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = show_warning  # type: ignore[assignment]
            if arguments.command == "demo":
                run_demo()
            else:
                run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        return 1
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except Exception as error:
        is_ours = isinstance(error, ValueError | TypeError | ImportError) and str(error)
        _say("error", error if is_ours else f"{type(error).__name__}: {error}")
        return 1
    return 0

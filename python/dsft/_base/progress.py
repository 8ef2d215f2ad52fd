"""A progress bar on a terminal, for work that takes more than a moment."""

import contextlib
import contextvars
import sys
import threading
import time
from collections.abc import Iterator

QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.1
_WIDTH = 30
_SLIDER = 6
_LINE = 64

# While a slider runs, a bar is handed to it, since they share a line.
_handed: contextvars.ContextVar[list[str]] = contextvars.ContextVar("handed")


def _is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def draw(text: str = "") -> None:
    """Fill the line, and go back to its start. Some consoles know no escape codes."""
    if _is_terminal():
        print(f"\r{text:{_LINE}}\r", end="", file=sys.stderr, flush=True)


def show(label: str, share: float, seconds: float) -> None:
    """Tell what share of some work is done. At 1 the bar goes."""
    if seconds < QUIET_SECONDS:
        return
    bar = f"{label} [{'#' * int(share * _WIDTH):{_WIDTH}}] {share:.0%}, {seconds:.0f} s"
    if (handed := _handed.get(None)) is None:
        draw(bar * (share < 1))
    else:
        handed[0] = bar * (share < 1)


@contextlib.contextmanager
def slider(label: str) -> Iterator[None]:
    """For work that does not know its end."""
    if not _is_terminal():
        yield
        return
    done, handed, start = threading.Event(), [""], time.monotonic()

    def slide() -> None:
        if done.wait(QUIET_SECONDS):
            return
        while not done.wait(_REDRAW_SECONDS):
            seconds = time.monotonic() - start
            place = " " * (int(seconds / _REDRAW_SECONDS) % (_WIDTH - _SLIDER))
            draw(handed[0] or f"{label} [{place + '#' * _SLIDER:{_WIDTH}}] {seconds:.0f} s")
        draw()

    thread, token = threading.Thread(target=slide, daemon=True), _handed.set(handed)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        _handed.reset(token)

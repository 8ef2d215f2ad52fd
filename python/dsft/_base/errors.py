"""Warnings, which point at the caller's own line."""

import contextlib
import contextvars
import sys
import warnings
from collections.abc import Iterator
from types import FrameType


class ConvergenceWarning(RuntimeWarning):
    """A result falls short of the promise. Its figures say by how much."""

    __module__ = "dsft"


_subject = contextvars.ContextVar("subject", default="")


@contextlib.contextmanager
def notes_about(file: str) -> Iterator[None]:
    """Warnings name this file. Python would show only the first of several that are the same."""
    token = _subject.set(file or _subject.get())
    try:
        yield
    finally:
        _subject.reset(token)


@contextlib.contextmanager
def about_row(label: object) -> Iterator[None]:
    """Warnings and errors name this row of many."""
    try:
        with notes_about(f"row {label!r}"):
            yield
    except Exception as error:
        raise in_row(error, label) from error.__cause__


def in_row(error: Exception, label: object) -> Exception:
    """An error from storage goes on as it is, with a note."""
    if type(error) in (ValueError, TypeError):
        return type(error)(f"row {label!r}: {error}")
    error.add_note(f"in row {label!r}")
    return error


def split_note(text: str) -> tuple[str, str]:
    """Return the file that a warning of this moment names, and the rest of it."""
    ending = f" (in {_subject.get()})"
    return _subject.get() * text.endswith(ending), text.removesuffix(ending)


def note(message: str) -> None:
    """Tell the user of a choice or a repair that was made for them."""
    warn(message, UserWarning)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first line outside this package."""
    package = __file__.rpartition("_base")[0]
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    # At the end, since a filter of warnings matches their start.
    file = _subject.get()
    warnings.warn(f"{message} (in {file})" if file else message, category, stacklevel=level)

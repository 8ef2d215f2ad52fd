"""Warnings, which point at the caller's own line."""

import sys
import warnings
from types import FrameType


class ConvergenceWarning(RuntimeWarning):
    """A result falls short of the promise. Its figures say by how much."""

    __module__ = "dsft"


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
    warnings.warn(message, category, stacklevel=level)

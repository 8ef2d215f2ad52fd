"""Wherever a signal is taken, so is the path of a file."""

import os
from typing import Any


def loaded_if_path(x: Any, sample_rate: float | None = None) -> Any:
    if not isinstance(x, str | os.PathLike):
        return x
    from dsft._files.load import load  # its imports would slow dsft's own

    return load(x, sample_rate=sample_rate)

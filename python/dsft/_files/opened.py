"""What a format's module is asked, and what it answers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import warn
from dsft._signals.costs import IN_FILE
from dsft._signals.reader import Reader

_NAMES_LISTED = 12


@dataclass(frozen=True)
class Request:
    path: Path
    channel: int | str | None
    iq: bool | None
    sample_rate: float | None
    options: frozenset[str] = frozenset()
    """The words after the colon in ``format``."""


@dataclass(frozen=True)
class Opened:
    samples: Reader
    format: str
    channel: str
    sample_rate: float | None = None
    center_frequency: float | None = None
    stored_bytes: int | None = None
    """Where that is not the size of the file that was named."""


def note(message: str) -> None:
    """Tell the user of a choice or a repair that was made for them."""
    warn(message, UserWarning)


def listing(names: list[str]) -> str:
    shown = ", ".join(repr(name[:40]) for name in names[:_NAMES_LISTED])
    return shown + (f" and {len(names) - _NAMES_LISTED} more" if len(names) > _NAMES_LISTED else "")


def pick_channels(
    channel: int | str | None, iq: bool, count: int, default: int = 0
) -> tuple[list[int], str]:
    """Return one channel of ``count``, or two as I and Q, and how to call that."""
    if isinstance(channel, str):
        if not channel.isdecimal():
            raise ValueError(
                f"this file's channels have no names; give channel a number below {count}"
            )
        channel = int(channel)
    first = default if channel is None else channel
    if iq and first + 1 >= count:
        raise ValueError(f"iq needs channels {first} and {first + 1}, and this file has {count}")
    if first >= count:
        raise ValueError(f"there is no channel {first}; this file has {count}, numbered from 0")
    if iq:
        return [first, first + 1], f"channels {first} and {first + 1} as I and Q"
    if channel is None and count > 1:
        other = ", or two as I and Q with iq (--iq)" if count == 2 else ""
        note(f"using channel {first} of {count}; choose another with channel (--channel){other}")
    return [first], f"channel {first}"


class Loaded(Reader):
    """Samples that had to be decoded or parsed whole."""

    costs = IN_FILE._replace(window_overhead=0)

    def __init__(self, samples: NDArray[Any]) -> None:
        self._samples = samples
        self.length = len(samples)
        self.is_real = samples.dtype.kind != "c"

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        return self._samples[indices]

    def block(self, start: int, stop: int) -> NDArray[Any]:
        return self._samples[start:stop]

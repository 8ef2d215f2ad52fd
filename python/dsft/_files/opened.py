"""What a format's module is asked, and what it answers."""

import contextlib
import enum
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._signals.costs import IN_FILE
from dsft._signals.gaps import Place, sample_number
from dsft._signals.reader import Reader, join_parts

_NAMES_LISTED = 12


@dataclass(frozen=True)
class Request:
    path: Path
    channel: int | str | None
    iq: bool | None
    sample_rate: float | None
    options: frozenset[str] = frozenset()
    """The words after the colon in ``format``."""
    time_unit: float | None = None
    """In seconds, for times that give none."""


class Weight(enum.IntEnum):
    """How far a claim can be trusted."""

    FILE_NAME = 0
    VAGUE_KEY = 1  # such as "rate", which may be a shaft's
    BARE_TIMES = 2  # with no unit
    KEY = 3
    TIMES = 4
    DEFINED = 5  # by the format's specification


class Claim(NamedTuple):
    """Something in a file that may be its sample rate."""

    rate: float
    source: str
    weight: Weight
    distance: int = 0
    """From the signal. Of equal weights the nearer wins."""


class Stamps(NamedTuple):
    """A time for each sample, as the file has it."""

    values: NDArray[np.float64]
    unit: float | None
    """In seconds, if the file says."""
    source: str
    heading: str = ""
    first: float = 0
    """If the values are counted from that."""
    is_defined: bool = False
    is_told: bool = False
    """The user hears of their choice."""


@dataclass(frozen=True)
class Opened:
    samples: Reader
    format: str
    channel: str
    sample_rate: float | None = None
    """As the format defines it; once the file is loaded, as it was decided."""
    center_frequency: float | None = None
    stored_bytes: int | None = None
    """Where that is not the size of the file that was named."""
    channels: Sequence[str] = ()
    """What ``channel`` may say."""
    rate_source: str = "the header"
    claims: Sequence[Claim] = ()
    stamps: Stamps | None = None
    counter: NDArray[np.float64] | None = None
    """Each sample's number, which shows any that were lost."""
    is_counter_defined: bool = False
    evidence: Sequence[str] = ()
    """What became of each claim, once the file is loaded."""
    place: Place = sample_number
    folder: object = None
    """A temporary one that the samples lie in."""


class SeveralChannelsError(ValueError):
    """No channel is plainly the signal."""

    def __init__(self, message: str, channels: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.channels = channels


@contextlib.contextmanager
def reading_with(library: str) -> Iterator[None]:
    """A library may raise anything for a damaged file."""
    try:
        yield
    except (MemoryError, ImportError, Warning):
        raise
    except Exception as error:
        if isinstance(error, OSError) and (error.errno or 0) > 0 and error.filename:
            raise
        raise ValueError(f"{library} cannot read it: {error or type(error).__name__}") from None


def check_fits(size: float) -> None:
    from dsft._base.memory import available_bytes

    if size > available_bytes():
        raise ValueError(
            f"it would take {size:.0f} bytes of memory, more than is free; "
            "save it as .npy, which is read in place"
        )


def one_rate(rates: list[float]) -> float | None:
    if len(set(rates)) > 1:
        raise ValueError("I and Q differ in their rates; leave out iq (--iq)")
    return float(f"{rates[0]:.15g}") if 0 < rates[0] < np.inf else None


def numbers(count: int) -> list[str]:
    return [str(number) for number in range(min(count, 2**16))]


def listing(names: Sequence[str]) -> str:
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


def pick_named(
    request: Request, names: Sequence[str], plausible: Sequence[int] | None = None
) -> tuple[list[int], str]:
    """Return one of these channels, or it and the next as I and Q, and how to call that."""
    channel = request.channel
    choices = list(plausible or range(len(names)))
    if not names:
        raise ValueError("it holds no channel of samples")
    if channel is None:
        first = choices[0]
    elif found := [i for i, name in enumerate(names) if channel == name] or [
        i
        for i, name in enumerate(names)
        if str(channel).casefold() in (name.casefold(), name.casefold().rpartition("/")[2])
    ]:
        if len(found) > 1:
            raise ValueError(
                f"channels {found[0]} and {found[1]} are both {channel!r}; give channel "
                "(--channel) as a number"
            )
        first = found[0]
    elif str(channel).isdecimal() and int(channel) < len(names):
        first = int(channel)
    else:
        raise ValueError(
            f"it has no channel {channel!r}; choose from {listing(names)}, or count from 0"
        )
    if request.iq:
        if first + 1 == len(names):
            raise ValueError(f"iq needs a channel after {names[first]!r}, and there is none")
        return [first, first + 1], f"{names[first]!r} and {names[first + 1]!r} as I and Q"
    if channel is None and len(choices) > 1:
        note(f"using {names[first]!r}; choose from {listing(names)} with channel (--channel)")
    return [first], repr(names[first])


def loaded(picked: Sequence[int], read: Callable[[int], NDArray[Any]]) -> "Loaded":
    """Return one channel, or two as I and Q."""
    parts = [read(channel) for channel in picked]
    if len(parts) == 1:
        return Loaded(parts[0])
    if any(part.dtype.kind == "c" for part in parts):
        raise ValueError("its values are complex already; leave out iq (--iq)")
    if len(parts[0]) != len(parts[1]):
        raise ValueError("I and Q differ in length; leave out iq (--iq)")
    return Loaded(join_parts(np.stack(parts, axis=1)))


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

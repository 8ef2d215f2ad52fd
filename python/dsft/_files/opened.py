"""What a format's module is asked, and what it answers."""

import contextlib
import enum
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from dsft._files.pages import is_web_page
from dsft._signals.costs import IN_FILE
from dsft._signals.gaps import Place, sample_number
from dsft._signals.reader import Reader, join_parts

if TYPE_CHECKING:
    from dsft._files.remote.file import RemoteFile

File: TypeAlias = "Path | RemoteFile"

_NAMES_LISTED = 12


@dataclass(frozen=True)
class Request:
    file: File
    channel: int | str | None
    iq: bool | None
    sample_rate: float | None
    options: frozenset[str] = frozenset()
    """The words after the colon in ``format``."""
    time_unit: float | None = None
    """In seconds, for times that give none."""
    encoding: str | None = None
    """Of its text, if the user has named it."""
    evidence: list[str] = field(default_factory=list)
    """Grows with what is decided about the file, and why."""
    is_foreign: bool = False
    """It came from a URL, so nothing in it may name a file of this machine."""
    errors: int | str | None = None
    groups: int | str | None = None
    """Their columns; False for none, and None to seek them."""

    @property
    def path(self) -> Path:
        """For a format that is not read by ranges: a remote file is downloaded."""
        return self.file if isinstance(self.file, Path) else self.file.local()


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
    errors: NDArray[np.float64] | None = None
    groups: NDArray[Any] | None = None
    """A label for each sample."""
    evidence: Sequence[str] = ()
    """What became of each claim, once the file is loaded."""
    place: Place = sample_number
    folder: object = None
    """A temporary one that the samples lie in."""
    aside: Sequence[str] = ()
    """Those of the channels that are times, labels or settings."""
    unit: str = ""
    """Of the samples, where the format has a place for it."""
    name: str = ""
    """Of the file, as notes say it, once it is loaded."""
    data_file: "File | None" = None
    """Whose change would spoil the samples, where that is not the file that was named."""


class SeveralChannelsError(ValueError):
    """No channel is plainly the signal."""

    def __init__(
        self, message: str, channels: Sequence[str] = (), aside: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.channels, self.aside = channels, aside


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


def those_there(guesses: Sequence[File]) -> list[File]:
    """Return which of some files exist that nobody has named: in one round, if they are remote."""
    if not guesses or isinstance(guesses[0], Path):
        return [file for file in guesses if file.is_file()]
    return [*guesses[0].guess_at(cast("Sequence[RemoteFile]", guesses))]


def require_no_page(file: File) -> None:
    if isinstance(file, Path):
        with file.open("rb") as stream:
            start = stream.read(1024)
    else:
        start = file.facts.head
    if is_web_page(start):
        raise ValueError(
            f"{file.name} is a web page, such as a login or a preview, and no recording; "
            "use the link that downloads the file itself"
        )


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

"""One channel of a file."""

import operator
from typing import Any, SupportsIndex, final, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dsft._base.errors import notes_about
from dsft._base.tables import printable
from dsft._files.opened import Opened
from dsft._signals.reader import Readable, Reader
from dsft._signals.taken import Taken


class _Excerpt(Reader):
    def __init__(self, opened: Opened, span: range) -> None:
        self._samples = opened.samples
        self._span, self.name = span, opened.name
        self.length = len(span)
        self.is_real = opened.samples.is_real
        self.costs = opened.samples.costs
        self.sample_rate = opened.sample_rate and opened.sample_rate / abs(span.step)
        self.center_frequency = opened.center_frequency

    def taken(self) -> Taken | None:
        taken = self._samples.taken()
        return taken and taken.within(self._span)

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        span = self._span
        is_whole = span.start == 0 and span.step == 1
        with notes_about(self.name):
            return self._samples.take(indices if is_whole else span.start + span.step * indices)

    def windows(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        if self._span.step != 1:
            return super().windows(starts, width)
        with notes_about(self.name):
            return self._samples.windows(self._span.start + starts, width)

    def block(self, start: int, stop: int) -> NDArray[Any]:
        if self._span.step != 1:
            return super().block(start, stop)
        with notes_about(self.name):
            return self._samples.block(self._span.start + start, self._span.start + stop)


@final
class Recording(Readable):
    """One channel of a file, read only where it is asked for. `load` makes it.

    Every transform takes one. ``len()``, indexing and ``numpy.asarray()`` work as for an array,
    and a slice is again a Recording.
    """

    __module__ = "dsft"

    def __init__(self, opened: Opened, span: range) -> None:
        self._opened = opened
        self._span = span
        self._reader = _Excerpt(opened, span)
        share = len(span) * abs(span.step) / max(len(opened.samples), 1)
        self._stored_bytes = share * (opened.stored_bytes or 0)

    @property
    def sample_rate(self) -> float | None:
        """In hertz, where the file or the caller gave it."""
        return self._reader.sample_rate

    @property
    def center_frequency(self) -> float | None:
        """In hertz, where the file gave it."""
        return self._reader.center_frequency

    @property
    def format(self) -> str:
        """What the file was read as, in words."""
        return self._opened.format

    @property
    def channel(self) -> str:
        """Which of the file's signals this is, in words."""
        return self._opened.channel

    @overload
    def __getitem__(self, key: slice) -> "Recording": ...
    @overload
    def __getitem__(self, key: SupportsIndex) -> Any: ...
    def __getitem__(self, key: slice | SupportsIndex) -> Any:
        if isinstance(key, slice):
            return Recording(self._opened, self._span[key])
        index = operator.index(key)
        if not -len(self) <= index < len(self):
            raise IndexError(f"index {index} is outside this recording of {len(self)} samples")
        return self._reader.take(np.array([index % len(self)]))[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("a Recording cannot become an array without a copy")
        return np.asarray(self._reader.read_all(), dtype)

    def __repr__(self) -> str:
        kind = "real" if self._reader.is_real else "complex"
        rate = f" at {self.sample_rate:g} Hz" if self.sample_rate else ""
        source = printable(f"{self.format}, {self.channel}")
        return f"<Recording: {len(self)} {kind} samples{rate}, {source}>"

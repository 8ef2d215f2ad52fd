"""Cuts each kind of source into intervals."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.memory import available_bytes
from dsft._files.opened import Opened
from dsft._files.piped import Piped
from dsft._files.recording import Recording
from dsft._lines.tones.sampling import Even, Sampling
from dsft._signals.reader import Readable, Reader, as_numeric
from dsft._signals.stores.adapt import unwrap


class Pace(NamedTuple):
    every: float
    rate: float | None
    """Samples in a unit of ``every``; None if that counts samples."""

    @property
    def samples(self) -> float:
        return self.every * (self.rate or 1)

    def spans(self, length: float = math.inf) -> Iterator[range]:
        """Each begins at the sample that is nearest to its time, so that none drifts."""
        edges = (round(min(i * self.samples, length)) for i in itertools.count())
        return itertools.takewhile(len, itertools.starmap(range, itertools.pairwise(edges)))

    def time_of(self, span: range) -> float:
        return span.start / (self.rate or 1)

    def require_room(self, bytes_a_sample: int) -> None:
        if (size := bytes_a_sample * self.samples) > available_bytes():
            raise ValueError(
                f"intervals of {self.samples:.3g} samples would take {size / 2**30:.3g} GiB, "
                "more memory than is free; give a shorter every (--every)"
            )


Interval = tuple[range, Any]
"""Its samples' numbers, and a signal or a `Sampling`."""


def of_bytes(piped: Piped, pace: Pace, length: float) -> Iterator[Interval]:
    sizes = (len(span) * piped.frame for span in pace.spans(length))
    # A caller's own generator is left on the caller's thread.
    read = piped.bytes.pieces_ahead if piped.bytes.is_a_file else piped.bytes.pieces
    pieces = read(sizes, (math.ceil(min(pace.samples, length)) + 1) * piped.frame)
    try:
        for data, span in zip(pieces, pace.spans(length), strict=False):
            try:
                recording = piped.recording_of(data)
            except ValueError as error:  # it is all gaps, which the next may not be
                note(f"the interval from {pace.time_of(span):.10g} is left out: {error}")
                continue
            yield span[: len(recording)], recording
    finally:
        pieces.close()
        piped.close()


def _samples_in(block: Any) -> NDArray[Any]:
    if isinstance(block, bytes | bytearray | memoryview):
        raise TypeError("the blocks are bytes; give their format, such as format='cu8'")
    samples = as_numeric(block, "a block")
    if samples.size != len(np.atleast_1d(samples)):
        raise ValueError(f"a block must be of one channel, and this has shape {samples.shape}")
    return samples.ravel()


def of_blocks(blocks: Iterable[Any], pace: Pace) -> Iterator[Interval]:
    spans = pace.spans()
    span, filled = next(spans), 0
    buffer: NDArray[Any] = np.empty(0, bool)
    for samples in map(_samples_in, blocks):
        if len(samples) and (not len(buffer) or not np.can_cast(samples.dtype, buffer.dtype)):
            dtype = np.result_type(buffer, samples)
            pace.require_room(dtype.itemsize)
            buffer, before = np.empty(math.ceil(pace.samples) + 1, dtype), buffer[:filled]
            buffer[:filled] = before
        done = 0
        while count := min(len(samples) - done, len(span) - filled):
            buffer[filled : filled + count] = samples[done : done + count]
            done, filled = done + count, filled + count
            if filled == len(span):
                yield span, buffer[:filled]
                span, filled = next(spans), 0
    if filled:
        yield span[:filled], buffer[:filled]


def of_recording(signal: Readable | Reader, pace: Pace) -> Iterator[Interval]:
    if not isinstance(signal, Recording):
        reader = signal._reader if isinstance(signal, Readable) else signal
        reader = reader.as_real() if reader.shows_real() else reader
        signal = Recording(Opened(reader, "", "", reader.sample_rate), range(len(reader)))
    return ((span, signal[span.start : span.stop]) for span in pace.spans(len(signal)))


def of_sampling(whole: Sampling, pace: Pace) -> Iterator[Interval]:
    if isinstance(whole, Even):
        signal = unwrap(whole.signal)
        gaps = np.empty(0, np.intp) if whole.gaps is None else whole.gaps
        for span in pace.spans(len(signal)):
            own = gaps[slice(*np.searchsorted(gaps, [span.start, span.stop]))] - span.start
            yield (
                span,
                whole._replace(
                    signal=signal[span.start : span.stop],
                    clock=whole.clock.later(pace.time_of(span)),
                    gaps=own if len(own) else None,
                ),
            )
        return
    for span in pace.spans(whole.length):
        taken = whole.taken.within(span)
        assert taken is not None
        yield (
            span,
            whole._replace(
                taken=taken, length=len(span), clock=whole.clock.later(pace.time_of(span))
            ),
        )

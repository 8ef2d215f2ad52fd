"""Raw samples and WAV as they come, with nothing on disk."""

import dataclasses
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.memory import available_bytes
from dsft._files import formats
from dsft._files.incoming import Bytes, Incoming
from dsft._files.load import Wanted
from dsft._files.raw import framing_of_raw, parse_format
from dsft._files.recording import Recording
from dsft._files.repair import repaired
from dsft._files.uncompressed import Framing
from dsft._files.wav import framing_of_incoming_wav, is_plain_wav
from dsft._signals.costs import IN_BYTES
from dsft._signals.reader import Reader, join_parts


class _Held(Reader):
    """Frames in memory, which are converted only where they are read."""

    costs = IN_BYTES

    def __init__(self, data: Bytes, framing: Framing) -> None:
        self._encoding = encoding = framing.encoding
        frames = data[: len(data) // framing.size * framing.size].view(encoding.stored_type)
        self._stored = frames.reshape(-1, framing.channels)[
            :, framing.picked[0] : framing.picked[-1] + 1
        ]
        self.length, self.is_real = len(self._stored), len(framing.picked) == 1
        self.is_full_scale = encoding.is_full_scale

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        return join_parts(self._encoding.decode(self._stored[indices]))

    def block(self, start: int, stop: int) -> NDArray[Any]:
        return join_parts(self._encoding.decode(self._stored[start:stop]))

    def windows(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        runs = np.lib.stride_tricks.sliding_window_view(self._stored, width, axis=0).swapaxes(1, 2)
        return join_parts(self._encoding.decode(runs[starts].reshape(-1, self._stored.shape[1])))


def can_be_piped(wanted: Wanted) -> bool:
    """Return whether a pipe holds what `Piped` reads, as far as that shows without taking any."""
    name = wanted.name or formats.name_in(wanted.request.file)
    is_wav = formats.by_name(name) is formats.by_name("wav")
    if str(wanted.request.file) == "-" and (is_wav or not name):
        return is_plain_wav(getattr(sys.stdin.buffer, "peek", bytes)())
    return is_wav or parse_format(name) is not None


class Piped:
    def __init__(self, source: Any, wanted: Wanted) -> None:
        """With no ``source``, the request's file is a pipe that is opened here."""
        self._wanted, request = wanted, wanted.request
        self._own = None
        if source is None and str(request.file) != "-":
            source = self._own = Path(str(request.file)).open("rb")  # noqa: SIM115
        self.bytes = Incoming(sys.stdin.buffer if source is None else source)
        try:
            self._framing = self._read_header()
        except BaseException:
            self.close()
            raise
        self.frame = self._framing.size
        """In bytes."""
        self._blank = self._framing.opened(_Held(np.empty(0, np.uint8), self._framing))
        self.sample_rate = request.sample_rate or self._blank.sample_rate

    def _read_header(self) -> Framing:
        request = self._wanted.request
        name = self._wanted.name or formats.name_in(request.file)
        is_wav = formats.by_name(name) is formats.by_name("wav")
        if not is_wav and parse_format(name):
            return framing_of_raw(request, name)
        if is_wav or (not self._wanted.name and self.bytes.peek(4) in formats.WAV_MAGICS):
            return framing_of_incoming_wav(self.bytes, request)
        raise ValueError(
            "only raw samples and WAV can be read as they come; give format (--format), such as "
            "cu8, cs16, cf32, s16 or f32, or save another format to a file"
        )

    def close(self) -> None:
        if self._own is not None:
            self._own.close()

    def recording_of(self, data: Bytes) -> Recording:
        if left := len(data) % self.frame:
            note(f"the last {left} bytes are not a whole sample, and are left out")
        opened = dataclasses.replace(self._blank, samples=_Held(data, self._framing))
        if len(opened.samples):
            request = dataclasses.replace(self._wanted.request, evidence=[])
            opened = repaired(opened, request, self._wanted.rule)
        opened = dataclasses.replace(
            opened,
            sample_rate=self.sample_rate,
            name=str(self._wanted.request.file),
            stored_bytes=len(data),
        )
        return Recording(opened, range(len(opened.samples)))

    def first(self, samples: float) -> Recording:
        """Return the next so many, or all that come."""
        most = min(samples, available_bytes() // self.frame // 3)  # they are copied as they grow
        data = self.bytes.read(round(most) * self.frame)
        if most < samples and self.bytes.peek(1):
            raise ValueError(
                "so much of a pipe does not fit in memory; give a shorter --duration, or --every"
            )
        return self.recording_of(np.frombuffer(data, np.uint8))

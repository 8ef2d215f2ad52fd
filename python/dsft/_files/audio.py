"""Compressed and less usual audio, through soundfile."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.extras import require
from dsft._files.opened import Loaded, Opened, Request, pick_channels
from dsft._signals.costs import ReadCosts
from dsft._signals.reader import Reader, join_parts

# A lossy codec need not give the same samples after a seek, so only these are read in pieces.
_EXACT_SUBTYPES = ("PCM", "FLOAT", "DOUBLE", "ULAW", "ALAW")
_DECODED_WHOLE = 2**22
_FRAMES_AT_ONCE = 2**18
_FRAMES_PER_SEEK = 8192


def _soundfile() -> Any:
    return require("soundfile", "audio", "reading this kind of audio")


class _Seekable(Reader):
    costs = ReadCosts(500, 30, 2**26, window_overhead=_FRAMES_PER_SEEK)

    def __init__(self, path: Path, length: int, picked: list[int]) -> None:
        self._path = path.resolve()
        self._picked = picked
        self.length = length
        self.is_real = len(picked) == 1

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        order = np.argsort(indices, kind="stable")
        rising = indices[order]
        is_break = (np.diff(rising) > _FRAMES_PER_SEEK) | (np.diff(rising // _FRAMES_AT_ONCE) > 0)
        pieces = []
        with _soundfile().SoundFile(self._path) as file:
            for run in np.split(rising, np.flatnonzero(is_break) + 1):
                file.seek(int(run[0]))
                frames = file.read(int(run[-1] - run[0]) + 1, always_2d=True)
                if len(frames) <= run[-1] - run[0]:
                    raise OSError(f"{self._path} ends before the length in its header")
                pieces.append(frames[run - run[0]][:, self._picked])
        parts = np.empty((len(indices), len(self._picked)))
        parts[order] = np.concatenate(pieces)
        return join_parts(parts)


def open_audio(request: Request) -> Opened:
    soundfile = _soundfile()
    try:
        with soundfile.SoundFile(request.path) as file:
            picked, channel = pick_channels(request.channel, bool(request.iq), file.channels)
            samples: Reader
            if (
                file.frames > _DECODED_WHOLE
                and file.seekable()
                and file.subtype.startswith(_EXACT_SUBTYPES)
            ):
                samples = _Seekable(request.path, file.frames, picked)
            else:
                # In pieces, since a header may claim any length.
                pieces = [np.empty((0, len(picked)))]
                while len(frames := file.read(_FRAMES_AT_ONCE, always_2d=True)):
                    pieces.append(frames[:, picked])
                samples = Loaded(join_parts(np.concatenate(pieces)))
            return Opened(
                samples, f"{file.format}, {file.subtype}", channel, float(file.samplerate)
            )
    except soundfile.LibsndfileError as error:
        raise ValueError(f"libsndfile cannot read it: {error.error_string}") from error

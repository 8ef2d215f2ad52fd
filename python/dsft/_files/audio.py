"""Compressed and less usual audio, through soundfile."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.evidence.signal import pick_channels
from dsft._files.opened import Loaded, Opened, Request, check_fits, numbers
from dsft._signals.costs import ReadCosts
from dsft._signals.reader import Reader, join_parts

# A lossy codec need not give the same samples after a seek, so only these are read in pieces.
_EXACT_SUBTYPES = ("PCM", "FLOAT", "DOUBLE", "ULAW", "ALAW")
_DECODED_WHOLE = 2**22
_NO_LENGTH = 2**60
# Of all channels together, since libsndfile decodes every one.
_SAMPLES_AT_ONCE = 2**19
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
        pieces = []
        with _soundfile().SoundFile(self._path) as file:
            blocks = rising // (_SAMPLES_AT_ONCE // file.channels)
            is_break = (np.diff(rising) > _FRAMES_PER_SEEK) | (np.diff(blocks) > 0)
            for run in np.split(rising, np.flatnonzero(is_break) + 1):
                file.seek(int(run[0]))
                frames = file.read(int(run[-1] - run[0]) + 1, always_2d=True)
                if len(frames) <= run[-1] - run[0]:
                    raise OSError(f"{self._path} ends before the length in its header")
                pieces.append(frames[run - run[0]][:, self._picked])
        parts = np.empty((len(indices), len(self._picked)))
        parts[order] = np.concatenate(pieces)
        return join_parts(parts)


def _decode(path: Path, picked: list[int]) -> Loaded:
    class Stream(_soundfile().SoundFile):  # type: ignore[misc]
        """soundfile seeks after each read, which spoils an MP3 and fails in a FLAC of no length."""

        def seekable(self) -> bool:
            return False

    # In pieces, since a header may claim any length.
    pieces = [np.empty((0, len(picked)))]
    with Stream(path) as file:
        while len(frames := file.read(_SAMPLES_AT_ONCE // file.channels, always_2d=True)):
            pieces.append(frames[:, picked])
            if len(pieces) % 64 == 0:
                check_fits(len(pieces) * pieces[-1].nbytes)
    return Loaded(join_parts(np.concatenate(pieces)))


def open_audio(request: Request) -> Opened:
    soundfile = _soundfile()
    try:
        info = soundfile.info(request.path)
        picked, channel = pick_channels(request.channel, bool(request.iq), info.channels)
        is_exact = info.subtype.startswith(_EXACT_SUBTYPES)
        samples: Reader
        if is_exact and _DECODED_WHOLE < info.frames < _NO_LENGTH:
            samples = _Seekable(request.path, info.frames, picked)
        else:
            samples = _decode(request.path, picked)
            if is_exact and samples.length < info.frames < _NO_LENGTH:
                note(
                    f"the header gives {info.frames} samples; reading the {samples.length} that "
                    "are there"
                )
    except soundfile.LibsndfileError as error:
        raise ValueError(f"libsndfile cannot read it: {error.error_string}") from error
    samples.is_full_scale = info.subtype not in ("FLOAT", "DOUBLE")
    name = f"{info.format}, {info.subtype}"
    return Opened(samples, name, channel, float(info.samplerate), channels=numbers(info.channels))

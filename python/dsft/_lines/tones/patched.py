"""A long signal with few gaps is searched as an even one, with its own lines in the gaps."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._lines.tones.result import Tones
from dsft._signals.costs import IN_MEMORY
from dsft._signals.reader import Reader

_MOST_ROUNDS = 4
_DYNAMIC_RANGE = 1e-8


class Patched(Reader):
    costs = IN_MEMORY

    def __init__(
        self, samples: NDArray[Any], gaps: NDArray[np.intp], patches: NDArray[Any]
    ) -> None:
        self._samples, self._gaps, self._patches = samples, gaps, patches
        self.length, self.is_real = len(samples), samples.dtype.kind != "c"
        self._read = self._met = 0

    @property
    def share_met(self) -> float:
        return self._met / max(self._read, 1)

    def _mended(self, samples: NDArray[Any], places: NDArray[Any], gaps: Any) -> NDArray[Any]:
        self._read, self._met = self._read + len(samples), self._met + len(places)
        if len(places):
            samples = samples.astype(np.result_type(samples, self._patches))
            samples[places] = self._patches[gaps]
        return samples

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        nearest = np.searchsorted(self._gaps[:-1], indices)
        places = np.flatnonzero(self._gaps[nearest] == indices)
        return self._mended(self._samples[indices], places, nearest[places])

    def block(self, start: int, stop: int) -> NDArray[Any]:
        gaps = slice(*np.searchsorted(self._gaps, [start, stop]))
        return self._mended(self._samples[start:stop], self._gaps[gaps] - start, gaps)


def _predicted(lines: Tones, times: NDArray[Any]) -> NDArray[Any]:
    """A line that seems to vary may only be showing the last patches, so it is held steady."""
    total: NDArray[Any] = lines[lines.width == 0].waveform(times)
    for line in lines[(lines.width > 0) & (lines.kind == "varying")]:
        wave = line.amplitude * np.exp(1j * (2 * np.pi * (line.frequency * times % 1) + line.phase))
        total += wave if total.dtype.kind == "c" else wave.real
    return total


def around_gaps(
    samples: NDArray[Any],
    gaps: NDArray[np.intp],
    rate: float,
    search: Callable[[Reader, int], Tones],
) -> Tones | None:
    """Return None if what the patches miss could show beside the errors.

    ``search`` is told how many samples have been read.
    """
    some = np.setdiff1d(np.linspace(0, len(samples) - 1, 257).astype(np.intp), gaps)
    patches = np.full(len(gaps), samples[some].mean(dtype=np.result_type(samples, float)))
    spent = 0
    for _ in range(_MOST_ROUNDS):
        lines = search(signal := Patched(samples, gaps, patches), spent)
        spent += lines.samples_read
        before, patches = patches, _predicted(lines, gaps / rate)
        missed = np.abs(patches - before).mean() + lines.amplitude[lines.width > 0].sum()
        bearable = lines.amplitude_stderr.min(initial=lines._limit.usual / 4)
        least = _DYNAMIC_RANGE * lines.amplitude.max(initial=0)
        if 2 * signal.share_met * missed <= max(bearable, least):
            return dataclasses.replace(lines, samples_read=spent)
    return None

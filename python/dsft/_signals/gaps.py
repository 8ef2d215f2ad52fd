"""Samples that are missing: NaN, an infinity, or a marker that the user names."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.tables import rounded
from dsft._signals.costs import IN_FILE
from dsft._signals.reader import Mapped, Reader
from dsft._signals.taken import Taken

BRIDGED_SHARE = 0.05

# A longer signal is searched for gaps only once a read has met one.
SCANNED_LENGTH = 2**22
_BLOCK = 2**20

# No more samples than this are loaded for a fit.
_MOST_FITTED = 2**24

_FEWEST_JUDGED = 256
_MARKER = re.compile(r"-?9{2,}(\.9+)?|-?(3276[78]|65535)|.*e\+[2-9]\d|-?9{3,}\.?0*")

Place = Callable[[int], str]
"""Names a row for the user, such as "line 12"."""


def sample_number(index: int) -> str:
    return f"sample {index}"


def place_among(rows: NDArray[np.intp], place: Place) -> Place:
    return lambda row: place(int(rows[row]))


class GapRule(NamedTuple):
    missing: tuple[float, ...] = ()
    cure: str | None = None
    """How to allow more than the usual share; None if any is allowed."""
    share: float = BRIDGED_SHARE

    def find(self, samples: NDArray[Any]) -> NDArray[np.bool_]:
        is_gap: NDArray[np.bool_] = ~np.isfinite(samples)
        for marker in self.missing:
            # Single precision and packed integers do not hold -999.9 exactly.
            is_gap |= np.abs(samples.real - np.float64(marker)) <= 1e-7 * abs(marker)
        return is_gap

    def judge(self, count: int, total: int, first: str, is_a_pause: bool = False) -> "Gaps":
        """``is_a_pause`` tells that the first has no row at all."""
        share = f"{rounded(100 * count / total, 2)}% of the samples"
        if count >= total:
            raise ValueError("every value is missing or not finite")
        gaps = f"{count} gap{'s' * (count > 1)}"
        if self.cure and count > self.share * total:
            cause = (
                "the times skip some samples" if is_a_pause else "a sample is missing or not finite"
            )
            refusal = (
                f"{first}: {cause} ({count} in all, {share}); "
                f"{self.cure} to interpolate over more than {BRIDGED_SHARE:.0%}"
            )
        else:
            refusal = None
        if not count:
            return Gaps(None, "", "")
        where = f"{share}, from {first} on"
        return Gaps(
            refusal, f"tones leaves out {gaps}: {where}", f"filled {gaps} by interpolation: {where}"
        )


class Gaps(NamedTuple):
    refusal: str | None
    """Why they may not be bridged, if so."""
    if_fitted: str
    if_bridged: str

    def tell(self, is_fitted: bool) -> list[str]:
        """Return what is still to be told if the grid is read, which a fit does not do."""
        later = [self.if_bridged] if self.if_bridged and not self.refusal else []
        if is_fitted and self.if_fitted:
            note(self.if_fitted)
        return later if is_fitted else tell(later)


def tell(notes: list[str]) -> list[str]:
    """Tell them once."""
    while notes:
        note(notes.pop(0))
    return notes


class GapsError(ValueError):
    """An even grid was needed, and too much of it would be invented."""


class Regridded(Reader):
    """An even grid, or the reason why there is none, and the samples that were taken."""

    costs = IN_FILE._replace(window_overhead=0)

    def __init__(
        self, grid: NDArray[Any] | str, length: int, taken: Taken | None, notes: Sequence[str] = ()
    ) -> None:
        """The ``notes`` are about the grid, and wait until that is read."""
        self._grid, self._taken, self.length, self._notes = grid, taken, length, list(notes)
        self.is_real = (taken.values if taken else self._samples).dtype.kind != "c"

    @property
    def _samples(self) -> NDArray[Any]:
        if isinstance(self._grid, str):
            raise GapsError(self._grid)
        tell(self._notes)
        return self._grid

    def taken(self) -> Taken | None:
        return self._taken

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        return self._samples[indices]

    def block(self, start: int, stop: int) -> NDArray[Any]:
        return self._samples[start:stop]


class WithTaken(Mapped):
    """A grid, and samples that say more than it does."""

    def __init__(self, grid: Reader, taken: Taken) -> None:
        super().__init__(grid, np.asarray, grid.is_real, grid.costs)
        self._taken = taken

    def taken(self) -> Taken:
        return self._taken


def note_markers(samples: NDArray[Any], are_all: bool = True) -> bool:
    """Tell of a value such as -999 that lies far outside the others. Return whether one does."""
    is_found = False
    if samples.dtype.kind not in "iuf" or len(samples) < (1 if are_all else _FEWEST_JUDGED):
        return False
    for extreme in {np.fmin.reduce(samples), np.fmax.reduce(samples)}:
        if _MARKER.fullmatch(shown := f"{extreme:.7g}"):
            rest = samples[np.isfinite(samples) & (samples != extreme)].astype(np.float64)
            if len(rest) > len(samples) / 4 and np.abs(rest - extreme).min() > np.ptp(rest) > 0:
                is_found = True
                note(
                    f"{'' if are_all else 'at least '}{np.sum(samples == extreme)} samples hold "
                    f"{shown}, far from the others; if that marks a gap, give missing={shown} "
                    f"(--missing={shown})"
                )
    return is_found


class Bridged(Reader):
    """A signal with straight lines across its gaps."""

    def __init__(self, signal: Reader, rule: GapRule, place: Place = sample_number) -> None:
        self._signal = signal
        self._rule = rule
        self._shores: tuple[NDArray[np.int64], NDArray[Any]] | None = None
        self._refusal: str | None = None
        self._is_fitted = False
        self._notes: list[str] = []
        self._may_hold_markers = signal.length > SCANNED_LENGTH and not rule.missing
        self.length, self.is_real, self.costs = signal.length, signal.is_real, signal.costs
        self.has_gaps = signal.length > SCANNED_LENGTH or self._scan(place)

    def _scan(self, place: Place) -> bool:
        """Find the samples on either side of each gap. Return whether there is one."""
        indices, values, count, first = [], [], 0, None
        for start in range(0, self.length, _BLOCK):
            overlap = min(start, 1)
            samples = self._signal.block(start - overlap, min(start + _BLOCK, self.length))
            is_gap = self._rule.find(samples)
            if is_gap.any():
                first = start - overlap + int(np.argmax(is_gap)) if first is None else first
                count += int(is_gap[overlap:].sum())
                edges = np.flatnonzero(is_gap[1:] != is_gap[:-1])
                shores = edges + is_gap[edges]
                indices.append(start - overlap + shores)
                values.append(samples[shores])
        if first is not None:
            self._is_fitted = bool(self._rule.cure) and self.length - count <= _MOST_FITTED
            gaps = self._rule.judge(count, self.length, place(first))
            self._refusal, self._notes = gaps.refusal, gaps.tell(self._is_fitted)
            self._shores = np.concatenate(indices), np.concatenate(values)
        return first is not None

    def taken(self) -> Taken | None:
        if not self._is_fitted:
            return None
        places, values = [], []
        for start in range(0, self.length, _BLOCK):
            samples = self._signal.block(start, min(start + _BLOCK, self.length))
            kept = np.flatnonzero(~self._rule.find(samples))
            places.append(start + kept)
            values.append(samples[kept])
        return Taken(np.concatenate(places).astype(np.float64), np.concatenate(values), True)

    def _mend(
        self, samples: NDArray[Any], index_of: Callable[[NDArray[np.int64]], NDArray[np.int64]]
    ) -> NDArray[Any]:
        if self._may_hold_markers:
            self._may_hold_markers = not note_markers(samples, are_all=False)
        gaps = np.flatnonzero(self._rule.find(samples))
        is_dear = self.costs.is_remote and self.length > self.costs.max_unasked_pass
        if len(gaps) and is_dear and self._rule.cure:
            raise GapsError(
                f"{sample_number(int(index_of(gaps)[0]))} is missing or not finite, and to find "
                f"all gaps would fetch the whole file; download it, or {self._rule.cure}"
            )
        if len(gaps) == 0 or (self._shores is None and not self._scan(sample_number)):
            return samples
        if self._refusal:
            raise GapsError(self._refusal)
        assert self._shores is not None
        tell(self._notes)
        mended = samples.astype(samples.dtype if samples.dtype.kind in "fc" else np.float64)
        mended[gaps] = np.interp(index_of(gaps), *self._shores)
        return mended

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        return self._mend(self._signal.take(indices), lambda at: indices[at])

    def block(self, start: int, stop: int) -> NDArray[Any]:
        return self._mend(self._signal.block(start, stop), lambda at: start + at)

    def windows(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]:
        return self._mend(
            self._signal.windows(starts, width), lambda at: starts[at // width] + at % width
        )

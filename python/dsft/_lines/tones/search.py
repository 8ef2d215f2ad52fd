"""Chooses between a survey and the whole spectrum, and runs them."""

import contextlib
from dataclasses import dataclass

import numpy as np

from dsft._engine import Stop, warn_of_stop
from dsft._engine.lines import (
    GiveWay,
    Limit,
    LineRequest,
    Lines,
    dominant_lines,
    lines_from_survey,
    lines_from_whole,
    whole_request,
)
from dsft._lines.inputs import Subject
from dsft._signals.costs import IN_MEMORY
from dsft._signals.lowered import last_digit, lowered
from dsft._signals.reader import Reader
from dsft._signals.signal import costs_of, read_whole
from dsft._transforms.api import rsfft, sfft
from dsft._transforms.dense import dense_fits, require_dense_fits, require_dense_may_read
from dsft._transforms.options import Method
from dsft._transforms.task import UNLIMITED

# Up to here the whole spectrum is cheap, in time and in memory, so it settles any doubt, and every
# container is treated as an array. Up to the second length it is taken for lines that are not
# steady, unless memory must stay bounded.
_SHORT = 2**22
_LONGEST_WHOLE = 2**24 + 2**22

# A survey needs this many samples to choose from.
_SHORTEST_SURVEYED = 2**15

_BINS_PER_LINE = 16

_FEWEST_FOR_A_TRY, _MOST_DOMINANT = 128, 4


@dataclass(frozen=True)
class Wishes:
    count: int
    method: Method = "auto"
    verify: bool = False
    max_samples: int | None = None
    seed: int = 0
    workers: int = 1
    harmonics: int = 1


def may_dominate(n: int, wishes: Wishes) -> bool:
    """Return whether it pays to try if the lines that are asked for dominate the rest."""
    is_whole = wishes.method == "auto" and n <= min(_SHORTEST_SURVEYED, wishes.max_samples or n)
    return (
        is_whole
        and n >= _FEWEST_FOR_A_TRY
        and wishes.count <= _MOST_DOMINANT
        and wishes.harmonics == 1
    )


def lines_if_dominant(subject: Subject, band: object, wishes: Wishes) -> Lines | None:
    if not may_dominate(n := len(subject.signal), wishes):
        return None
    samples = read_whole(subject.signal)
    request = whole_request(wishes.count, subject.axis.bins_of(band), n)
    rows, lines, offsets = dominant_lines([samples], request, has_picture=True)
    if not len(rows):
        return None
    limit = Limit(lines.limit.edges, lines.limit.sizes[0])
    return lines._replace(offset=complex(offsets[0]), limit=limit, samples_read=n)


def _is_blinded(lines: Lines) -> bool:
    """Return whether the limit is set by the rounding of a constant far above all the lines."""
    largest = lines.amplitude.max(initial=0)
    return bool(lines.limit.usual < 10 * lines.rounding and abs(lines.offset) > 100 * largest)


class Search:
    def __init__(self, subject: Subject, band: object, wishes: Wishes) -> None:
        self._subject = subject
        self._band = subject.axis.bins_of(band)
        self._wishes = wishes
        self._n = len(subject.signal)
        self._spent = 0
        self._hints: list[int] = []
        self._signal = subject.signal
        self._costs = IN_MEMORY if self._n <= _SHORT else costs_of(subject.signal)

    def run(self) -> tuple[Lines, str]:
        """Return the lines, and the name of the method that gave them."""
        # Each look at so short a store would touch nearly every chunk.
        is_short = self._n <= min(_SHORT, self._samples_left)
        if is_loaded := is_short and costs_of(self._signal).is_chunked:
            assert isinstance(self._signal, Reader)
            self._signal = self._signal.read_all()
        lines, method = self._search()
        if _is_blinded(lines) and self._spent <= self._samples_left:
            lines, method = self._without_constant(lines.offset)
        if lines.stop:
            warn_of_stop(lines.stop)
        return lines._replace(samples_read=self._n if is_loaded else self._spent), method

    def _without_constant(self, offset: complex) -> tuple[Lines, str]:
        digit = last_digit(self._signal, abs(offset))
        # A little is left, since nothing but zeros would call for a pass.
        constant = (offset.real if self._subject.is_real else offset) - 2**10 * digit
        self._signal = lowered(self._signal, constant)
        lines, method = self._search()
        return lines.only(lines.amplitude > digit / 2)._replace(
            offset=constant + lines.offset,
            limit=lines.limit.at_least(digit / 2),
        ), method

    def _search(self) -> tuple[Lines, str]:
        method = self._wishes.method
        if method == "dense":
            require_dense_may_read(self._n, self._wishes.max_samples)
            require_dense_fits(self._n, self._subject.is_real)
            return self._whole(), "dense"
        name = "peel" if isinstance(method, str) else self._ask_for_hints(method)
        if method != "auto" and self._n <= min(_SHORTEST_SURVEYED, self._samples_left):
            return self._whole(), name

        lines = self._survey(self._give_way() if method == "auto" else GiveWay.NEVER)
        if lines.stop == Stop.RIVAL_IS_CHEAPER:
            if self._n <= self._samples_left and dense_fits(self._n, self._subject.is_real):
                with contextlib.suppress(MemoryError):  # the estimate was too low
                    return self._whole(), "dense"
            lines = self._survey(GiveWay.NEVER)
        return lines, name

    @property
    def _samples_left(self) -> int:
        return min(self._wishes.max_samples or UNLIMITED, UNLIMITED) - self._spent

    def _give_way(self) -> GiveWay:
        if self._n > min(self._costs.max_loaded, self._samples_left):
            return GiveWay.NEVER
        if self._n <= _SHORT:
            return GiveWay.IF_UNSETTLED
        is_affordable = self._n <= _LONGEST_WHOLE and not self._wishes.verify
        return GiveWay.IF_UNSTEADY if is_affordable else GiveWay.NEVER

    def _request(self, give_way: GiveWay) -> LineRequest:
        wishes = self._wishes
        return LineRequest(
            count=wishes.count,
            low=self._band[0],
            high=self._band[1],
            verify=wishes.verify,
            max_samples=self._samples_left,
            max_unasked_pass=self._costs.max_unasked_pass,
            window_overhead=self._costs.window_overhead,
            give_way=give_way,
            hints=self._hints,
        )

    def _counted(self, lines: Lines) -> Lines:
        self._spent += lines.samples_read
        return lines

    def _whole(self) -> Lines:
        request = self._request(GiveWay.NEVER)
        return self._counted(lines_from_whole(self._signal, request, self._wishes.workers))

    def _survey(self, give_way: GiveWay) -> Lines:
        wishes, request = self._wishes, self._request(give_way)
        return self._counted(lines_from_survey(self._signal, request, wishes.workers, wishes.seed))

    def _ask_for_hints(self, method: Method) -> str:
        """Let one of the paper's methods say where the lines are, and return its name."""
        wishes = self._wishes
        spectrum = (rsfft if self._subject.is_real else sfft)(
            self._signal,
            _BINS_PER_LINE * (wishes.count + 1),
            method=method,
            max_samples=wishes.max_samples,
            seed=wishes.seed,
            workers=wishes.workers,
            window="hann3",
        )
        k = spectrum.indices
        self._hints = np.where(2 * k > self._n, k - self._n, k).tolist()
        self._spent += spectrum.samples_read
        return spectrum.method

"""Lines that decay or vary, where the samples are close enough to show their shape.

The fitted modes fill the gaps. That makes an even record, which the engine resolves as any other.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import KINDS, GiveWay, LineRequest, Lines, lines_from_whole
from dsft._engine.uneven import Floats
from dsft._lines.uneven import fitter
from dsft._lines.uneven.fitter import DECAYING, PINNED, STEADY, size_of
from dsft._lines.uneven.noise import GUARD, IMAGE_MARGIN, SIGMAS
from dsft._lines.uneven.search import Search
from dsft._lines.uneven.transform import PER_BIN

_FEWEST_SAMPLES = 256
_LEAST_COVERAGE = 1 / 16
_MOST_ROUNDS = 3


# As for even times: modes may leave the first share of a line's power, and a mode speaks for a
# varying line if it leaves less than the second.
_UNSTEADY_SHARE = 0.02
_MINOR_SHARE = 0.2


class Unsteady(NamedTuple):
    lines: Lines
    listed: NDArray[np.intp]
    """Those of them that no mode stands for."""
    vouched: Floats
    """The frequencies of the modes that stand for the others."""
    limit: float


def find_unsteady(search: Search, length: int, workers: int) -> Unsteady | None:
    """Give the search any modes that it lacks, and take from it those that only spell a line."""
    sampling, n = search.sampling, len(search.left)
    lowest = 0 if sampling.is_real else -(length // 2)
    if n < max(_FEWEST_SAMPLES, _LEAST_COVERAGE * length) or not (
        sampling.low <= lowest and length // 2 <= sampling.high
    ):
        return None
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        record = _Record(search, length, workers)
        news = record.news()
        wanted = news[record.has_phase[news] & ~record.is_matched[news]]
        if not (len(wanted) and rounds_left):
            break
        search.change(record.as_modes(wanted), record.parts_of(wanted[record.decays[wanted]]))
        search.run()
    listed = news[~record.has_phase[news] | record.is_matched[news]]
    record.centre(listed)
    parts = record.parts_of(listed)
    vouched = search.modes["frequency"][record.spoken_for() & ~parts]
    if parts.any():
        search.change(drop=parts)
    return Unsteady(record.measured(listed), listed, vouched, record.limit(listed))


def _reach_of(lines: Lines, i: int) -> int:
    """Return the bins on either side of a line that hold most of its power."""
    width = max(lines.frequency_stderr[i], lines.decay[i] / np.pi)
    return int(min(GUARD + 2 * width, (lines.last_bin[i] - lines.first_bin[i]) // 2 + 1))


class _Record:
    def __init__(self, search: Search, length: int, workers: int) -> None:
        self._search, self._length = search, length
        goal, is_real = search.goal, search.sampling.is_real
        bins = (
            np.arange(length // 2 + 1)
            if is_real
            else np.fft.fftfreq(length, 1 / length).round().astype(int)
        )
        left = self._left_at(bins) * np.where(bins % 2, -length, length)
        modes = search.modes[2 * np.abs(search.modes["frequency"]) <= length]
        even = np.fft.irfft(left, length) if is_real else np.fft.ifft(left)
        self._left, self._workers = even, workers
        self._samples = fitter.plus(np.arange(length) / length - 0.5, even, modes)

        whole = (0 if is_real else -length / 2, length / 2)
        self._band = band = max(goal.low, whole[0]), min(goal.high, whole[1])
        self._sources = self.lines = self._resolve(self._samples, whole)
        if band != whole and band[0] < band[1]:
            self.lines = self._resolve(self._samples, band)
        self._largest_image = 0.0
        self.has_phase = (self.lines.phase_stderr < np.pi) & (KINDS[self.lines.kind] != "varying")
        self.decays = KINDS[self.lines.kind] == "decaying"
        self.is_matched = np.array(
            [self._matches(self.lines, i).any() for i in range(len(self.decays))], bool
        )

    def _left_at(self, bins: NDArray[Any]) -> NDArray[np.complex128]:
        grid, low = self._search.seen.transform.grid, self._search.sampling.low
        return np.asarray(grid.take(PER_BIN * (bins - low), mode="clip"), np.complex128)

    def limit(self, listed: NDArray[np.intp]) -> float:
        """Return how large a line could be that neither a mode nor a listed one stands for."""
        if self._band[0] >= self._band[1]:
            return 0
        limit = self.lines.detection_limit
        if len(listed) < np.sum(~self.has_phase):
            # Some that the engine took for varying lines are modes, in which nothing hides.
            left = self._resolve(self._left, self._band)
            sizes = np.append(left.amplitude, self.lines.amplitude[listed])
            limit = min(limit, sizes.max(initial=left.detection_limit))
        return max(limit, self._largest_image)

    def _resolve(self, samples: NDArray[Any], band: tuple[float, float]) -> Lines:
        request = LineRequest(
            count=self._search.goal.lines,
            low=band[0],
            high=band[1],
            verify=False,
            max_samples=self._length,
            max_unasked_pass=0,
            window_overhead=0,
            give_way=GiveWay.NEVER,
            hints=[],
        )
        return lines_from_whole(samples, request, self._workers)

    def _is_in(self, lines: Lines, i: Any, frequencies: Floats) -> NDArray[np.bool_]:
        """A complex line's bins may be counted past Nyquist."""
        beyond = (frequencies - lines.first_bin[i] + 0.5) % self._length
        return np.asarray(
            (beyond <= lines.last_bin[i] - lines.first_bin[i] + 1)
            & (2 * np.abs(frequencies) <= self._length)
        )

    def _matches(self, lines: Lines, i: int) -> NDArray[np.bool_]:
        """Return which modes are that very line."""
        modes, kind = self._search.modes, KINDS[lines.kind[i]]
        is_near = np.abs(modes["frequency"] - lines.frequency[i]) < 0.5 + lines.decay[i] / 8
        if kind == "varying" or lines.phase_stderr[i] >= np.pi:
            return np.zeros(len(modes), bool)
        return np.asarray(
            is_near & (modes["freedom"] >= (DECAYING if kind == "decaying" else STEADY))
        )

    def _parts(self, lines: Lines, i: int) -> NDArray[np.bool_]:
        modes = self._search.modes
        return np.asarray(self._is_in(lines, i, modes["frequency"]) & (modes["freedom"] > PINNED))

    def parts_of(self, which: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Return the modes that lie in these lines, and are none of their own."""
        is_part = np.zeros(len(self._search.modes), bool)
        for i in which:
            is_part |= self._parts(self.lines, i)
        for i in np.setdiff1d(np.arange(len(self.lines.kind)), which):
            is_part &= ~self._matches(self.lines, i)
        return is_part

    def spoken_for(self) -> NDArray[np.bool_]:
        """Return the modes that are a sizeable part of some line."""
        is_large = np.zeros(len(self._search.modes), bool)
        for i in range(len(self.lines.kind)):
            is_large |= self._large_parts(self.lines, i)
        return is_large

    def _large_parts(self, lines: Lines, i: int) -> NDArray[np.bool_]:
        powers = size_of(self._search.modes) ** 2
        return np.asarray(
            self._parts(lines, i) & (powers > _UNSTEADY_SHARE * lines.amplitude[i] ** 2)
        )

    def _unexplained(self, lines: Lines) -> NDArray[np.intp]:
        modes = self._search.modes

        def is_explained(i: int) -> bool:
            if self._matches(lines, i).any():
                return KINDS[lines.kind[i]] == "steady" or self._is_quiet(lines, i)
            large = modes[self._large_parts(lines, i)]
            is_crowd = len(large) > 2 and np.diff(np.sort(large["frequency"])).min() < GUARD
            may_decay = KINDS[lines.kind[i]] == "decaying" and lines.phase_stderr[i] < np.pi
            return bool(len(large) and not (is_crowd or may_decay) and self._is_quiet(lines, i))

        return np.flatnonzero([not is_explained(i) for i in range(len(lines.kind))])

    def _is_quiet(self, lines: Lines, i: int) -> bool:
        """Whether the modes leave next to nothing of a line."""
        left = np.abs(self._left_at(np.arange(lines.first_bin[i], lines.last_bin[i] + 1))) ** 2
        power = (4 if self._search.sampling.is_real else 1) * left.sum() - len(left) * lines.noise[
            i
        ] ** 2
        by_chance = SIGMAS * np.sqrt(len(left)) * lines.noise[i] ** 2
        return bool(power < _UNSTEADY_SHARE * lines.amplitude[i] ** 2 + by_chance)

    def news(self) -> NDArray[np.intp]:
        """Return the lines that no mode explains, and that are no images of stronger such lines."""
        lines, sources, sampling = self.lines, self._sources, self._search.sampling
        strong, news = self._unexplained(sources), []
        for i in self._unexplained(lines):
            taller = strong[sources.amplitude[strong] > lines.amplitude[i]]
            walk = self._search.judge.walk_at(lines.frequency[i : i + 1])[0]
            leak = walk * (lines.last_bin[i] - lines.first_bin[i]) / sampling.per_power
            for j in taller:
                reach = _reach_of(sources, j)
                images = np.array([1, -1][: 1 + sampling.is_real]) * sources.frequency[j]
                apart = lines.frequency[i] - images[:, None] + np.arange(-reach, reach + 1)
                gains = np.abs(sampling.window.at(apart[np.abs(apart) > GUARD])) ** 2
                share = gains.sum() / sampling.window.spread(reach)
                leak += share * sources.amplitude[j] ** 2
            if lines.amplitude[i] ** 2 > IMAGE_MARGIN * leak:
                news.append(i)
            else:
                self._largest_image = max(self._largest_image, lines.amplitude[i])
        return np.array(news, np.intp)

    def as_modes(self, which: NDArray[np.intp]) -> fitter.Modes:
        lines = self.lines
        at_middle = np.exp(1j * (lines.phase[which] + np.pi * lines.frequency[which]))
        modes = fitter.new_modes(lines.frequency[which], lines.peak_amplitude[which] * at_middle)
        modes["decay"] = lines.decay[which]
        modes["freedom"][self.decays[which]] = DECAYING
        return modes

    def centre(self, which: NDArray[np.intp]) -> None:
        for i in which:
            parts = self._search.modes[self._parts(self.lines, i)]
            main = parts[size_of(parts) ** 2 > (1 - _MINOR_SHARE) * self.lines.amplitude[i] ** 2]
            if len(main) == 1:
                self.lines.frequency[i] = main["frequency"][0]

    def measured(self, which: NDArray[np.intp]) -> Lines:
        """Return the lines, with the power of these as the true samples have it."""
        lines, factors = self.lines, np.ones(len(self.lines.kind))
        filled = np.fft.fft(self._samples, norm="forward") if len(which) else np.empty(0)
        for i in which:
            reach = _reach_of(lines, i)
            bins = round(lines.frequency[i]) + np.arange(-reach, reach + 1)
            spread = self._search.sampling.window.spread(reach)
            bins = (bins + self._length // 2) % self._length - self._length // 2
            true = fitter.energy_of(
                self._left_at(np.abs(bins) if self._search.sampling.is_real else bins)
            )
            factors[i] = np.sqrt(true / spread / fitter.energy_of(filled[bins]))
        # What a varying line did in the gaps is not known.
        unseen = max(0, 1 - len(self._search.left) / self._length)
        amplitude = lines.amplitude * factors
        swing = np.maximum(lines.peak_amplitude / lines.amplitude - 1, 0).clip(max=1)
        return lines._replace(
            amplitude=amplitude,
            amplitude_stderr=np.hypot(lines.amplitude_stderr, unseen * swing * amplitude / 2),
            peak_amplitude=np.maximum(lines.peak_amplitude * factors, amplitude),
        )

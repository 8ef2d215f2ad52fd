"""Lines that decay or vary, where the samples are close enough to show their shape.

The fitted modes fill the gaps. That makes an even record, which the engine resolves as any other.
"""

from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import KINDS, GiveWay, LineRequest, Lines, lines_from_whole
from dsft._engine.uneven import Floats
from dsft._lines.uneven import fitter
from dsft._lines.uneven.fitter import DECAYING, PINNED, STEADY, size_of
from dsft._lines.uneven.gauge import Gauge, left_at, reach_of
from dsft._lines.uneven.noise import GUARD, IMAGE_MARGIN, SIGMAS
from dsft._lines.uneven.search import Search

_FEWEST_SAMPLES = 256
_LEAST_COVERAGE = 1 / 16
_MOST_ROUNDS = 3
_MOST_PLACES_PER_LINE = 16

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
        news = record.news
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
    record.take_out_unwanted()
    gauge = Gauge(search, record.lines, length)
    powers = gauge.powers_of(listed)
    lines, listed = gauge.measured(listed, powers), record.confirmed(listed, powers)
    return Unsteady(lines, listed, vouched, record.limit(listed))


class _Record:
    def __init__(self, search: Search, length: int, workers: int) -> None:
        self._search, self._length = search, length
        goal, is_real = search.goal, search.sampling.is_real
        bins = (
            np.arange(length // 2 + 1)
            if is_real
            else np.fft.fftfreq(length, 1 / length).round().astype(int)
        )
        left = left_at(self._search, bins) * np.where(bins % 2, -length, length)
        modes = search.modes[2 * np.abs(search.modes["frequency"]) <= length]
        even = np.fft.irfft(left, length) if is_real else np.fft.ifft(left)
        self._left, self._workers = even, workers
        filled = fitter.plus(np.arange(length) / length - 0.5, even, modes)

        whole = (0 if is_real else -length / 2, length / 2)
        self._band = band = max(goal.low, whole[0]), min(goal.high, whole[1])
        # Images take places in the engine's list, and must not crowd out weaker lines.
        for places in goal.lines, _MOST_PLACES_PER_LINE * goal.lines:
            self._sources = self.lines = self._with_strays(self._resolve(filled, whole, places))
            if band != whole and band[0] < band[1]:
                self.lines = self._with_strays(self._resolve(filled, band, places))
            self._leaking = self._unexplained(self._sources)
            self.news, images = self._news_and_images()
            if len(self.lines.kind) < places or 2 * len(images) <= places:
                break
        self._largest_image = self.lines.amplitude[images].max(initial=0)
        self.has_phase = (self.lines.phase_stderr < np.pi) & (KINDS[self.lines.kind] != "varying")
        self.decays = KINDS[self.lines.kind] == "decaying"
        self.is_matched = np.array(
            [self._matches(self.lines, i).any() for i in range(len(self.decays))], bool
        )

    def limit(self, listed: NDArray[np.intp]) -> float:
        """Return how large a line could be that neither a mode nor a listed one stands for."""
        if self._band[0] >= self._band[1]:
            return 0
        limit = self.lines.detection_limit
        if len(listed) < np.sum(~self.has_phase):
            # Some that the engine took for varying lines are modes, in which nothing hides.
            left = self._resolve(self._left, self._band, self._search.goal.lines)
            sizes = np.append(left.amplitude, self.lines.amplitude[listed])
            limit = min(limit, sizes.max(initial=left.detection_limit))
        return max(limit, self._largest_image)

    def _resolve(self, samples: NDArray[Any], band: tuple[float, float], count: int) -> Lines:
        request = LineRequest(
            count=count,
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

    def _with_strays(self, lines: Lines) -> Lines:
        """Widen varying lines over the large modes beside them that lie in no line's bins."""
        modes, varying = self._search.modes, np.flatnonzero(KINDS[lines.kind] == "varying")
        is_stray = modes["freedom"] > PINNED
        for i in range(len(lines.kind)):
            is_stray &= ~self._is_in(lines, i, modes["frequency"])
        first, last = lines.first_bin.copy(), lines.last_bin.copy()
        for i in varying.tolist():
            strays = modes["frequency"][
                is_stray & (size_of(modes) ** 2 > _MINOR_SHARE * lines.amplitude[i] ** 2)
            ]
            width = last[i] - first[i] + GUARD
            strays = strays[(first[i] - width <= strays) & (strays <= last[i] + width)]
            first[i] = np.floor(strays - GUARD).min(initial=first[i])
            last[i] = np.ceil(strays + GUARD).max(initial=last[i])
        return lines._replace(first_bin=first, last_bin=last)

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
        left = (
            np.abs(left_at(self._search, np.arange(lines.first_bin[i], lines.last_bin[i] + 1))) ** 2
        )
        power = (4 if self._search.sampling.is_real else 1) * left.sum() - len(left) * lines.noise[
            i
        ] ** 2
        by_chance = SIGMAS * np.sqrt(len(left)) * lines.noise[i] ** 2
        return bool(power < _UNSTEADY_SHARE * lines.amplitude[i] ** 2 + by_chance)

    def _news_and_images(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Split the lines that no mode explains into images and the tallest others."""
        is_whole = self.lines is self._sources
        unexplained = self._leaking if is_whole else self._unexplained(self.lines)
        others = (i for i in unexplained if not self._is_image(i, self.lines.amplitude[i] ** 2))
        news = np.fromiter(islice(others, self._search.goal.lines), np.intp)
        return news, np.setdiff1d(unexplained, news)

    def _is_image(self, i: int, power: float) -> bool:
        """Whether stronger lines that no mode explains could put that much power into a line."""
        lines, sources, sampling = self.lines, self._sources, self._search.sampling
        walk = self._search.judge.walk_at(lines.frequency[i : i + 1])[0]
        leak = walk * (lines.last_bin[i] - lines.first_bin[i]) / sampling.per_power
        for j in self._leaking[sources.amplitude[self._leaking] > lines.amplitude[i]]:
            if power <= IMAGE_MARGIN * leak:
                break
            reach = reach_of(sources, j)
            sides = np.array([1, -1][: 1 + sampling.is_real]) * sources.frequency[j]
            apart = lines.frequency[i] - sides[:, None] + np.arange(-reach, reach + 1)
            gains = np.abs(sampling.window.at(apart[np.abs(apart) > GUARD])) ** 2
            leak += gains.sum() / sampling.window.spread(reach) * sources.amplitude[j] ** 2
        return bool(power <= IMAGE_MARGIN * leak)

    def take_out_unwanted(self) -> None:
        """Take out the tallest varying line if it is outside the band: its images are inside."""
        search, sources, tallest = self._search, self._sources, self._leaking[:1]
        gauge = Gauge(search, sources, self._length)
        for i, (low, high) in gauge.narrow_bands(tallest).items():
            if search.goal.wants(sources.frequency[i]) or KINDS[sources.kind[i]] != "varying":
                return
            parts = self._parts(sources, i) & ~search.goal.wants(search.modes["frequency"])
            if parts.any():
                search.change(drop=parts)
            _, taken = gauge.take_out({i: (low, high)})
            if low < search.goal.high and search.goal.low < high:
                search.add_to_samples(taken)

    def confirmed(self, which: NDArray[np.intp], powers: Floats) -> NDArray[np.intp]:
        """Return the lines that the true samples bear out: modes can make one in the gaps."""
        is_image = powers < _MINOR_SHARE * self.lines.amplitude[which] ** 2
        is_image &= np.array(list(map(self._is_image, which, powers)), bool)
        # It may as well be that the line's power was taken for its alias's.
        sizes = self.lines.amplitude[which[is_image]]
        self._largest_image = sizes.max(initial=self._largest_image)
        return which[~is_image]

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

"""Trial fundamentals from sums of harmonics' powers, and what such a sum must reach."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats, pool_harmonics
from dsft._lines.uneven import noise
from dsft._lines.uneven.periodogram import distance
from dsft._lines.uneven.transform import PER_BIN

MAX_HARMONICS = 64
MOST_FAMILIES = 4
SAME_LINE = 0.5

# A family needs this many cycles. Those with fewer than the second are sought apart, since red
# noise gives them the tallest sums.
_FEWEST_CYCLES, _SLOW = 1.5, 128

_BLOCK = 64
_BEYOND_CHANCE = math.log(2 / noise.FALSE_ALARM_RATE)

# That a lone line which just fails the test gets company from the noise.
_CHANCE_OF_COMPANY = 0.03


class Trial(NamedTuple):
    fundamental: float
    harmonics: int
    surplus: float
    """Its evidence beyond what is needed; at first a rough one."""
    anchor: int = -1
    """The known line from which its fundamental follows, if any."""

    @property
    def frequencies(self) -> Floats:
        return self.fundamental * np.arange(1.0, self.harmonics + 1)


def evidence_of(gain: Any, members: int, looks: float = 1e9) -> Any:
    """Return minus the log of the chance that so many waves raise the log-likelihood by ``gain``.

    That is the tail of the F law, for noise that is known from so many ``looks``.
    """
    gain, steps = np.maximum(gain, 1e-9), np.arange(members)
    terms = np.cumsum(np.log(np.where(steps, (looks + steps - 1) / np.maximum(steps, 1), 1)))
    terms = terms + steps * np.log(-np.expm1(-gain / looks))[..., None]
    return gain - np.logaddexp.reduce(terms, axis=-1)


class Rules(NamedTuple):
    harmonics: int
    band: tuple[float, float]
    """Of the fundamentals."""
    low: int
    high: int
    """The bins at the ends of the spectrum."""

    @property
    def stages(self) -> list[int]:
        return [*(2**i for i in range(1, (self.harmonics - 1).bit_length())), self.harmonics]

    def needed(self, fundamental: Any, harmonics: int, lines: int, holds_one: Any) -> Any:
        """A family that holds one of so many known lines had far fewer places to be.

        Each stage has a share of the false alarms that grows with its harmonics.
        """
        bins = min(harmonics * (self.band[1] - self.band[0]), self.high - self.low)
        blind = noise.needed_evidence(harmonics * np.asarray(fundamental), bins)
        places = 4 * harmonics**2 * max(lines, 1)
        anchored = np.minimum(blind, math.log(places / noise.FALSE_ALARM_RATE))
        return np.where(holds_one, anchored, blind) + math.log(sum(self.stages) / harmonics)

    def lowest(self, trial: Trial, evidence_at: Callable[[Floats], Floats]) -> Trial:
        """Return the family that this one is part of, if the harmonics between show one.

        A sum over every second or third member can pass the test where the sum over all does not.
        """
        for part in 2, 3:
            count = min(part * trial.harmonics, self.harmonics)
            whole = trial._replace(fundamental=trial.fundamental / part, harmonics=count)
            if count < part or not self.admits(whole.fundamental, count):
                continue
            gains, is_between = evidence_at(whole.frequencies), np.arange(1, count + 1) % part > 0
            between, level = gains[is_between], max(gains[~is_between].mean(), 1)
            # They are likelier as members like the others than as noise, or are no noise at all.
            odds = np.sum(between * (1 - 1 / level) - math.log(level))
            if odds > 1 or evidence_of(between.sum(), len(between)) > _BEYOND_CHANCE:
                return self.lowest(whole, evidence_at)
        return trial

    def admits(self, fundamentals: Any, harmonics: int) -> Any:
        is_sought = (self.band[0] <= fundamentals) & (fundamentals <= self.band[1])
        top = harmonics * fundamentals
        is_sought &= (self.low <= top) & (top < self.high - 0.5)
        return is_sought & (np.abs(fundamentals) >= _FEWEST_CYCLES)

    def surplus(
        self, trial: Trial, gains: Floats, lines: int, total: float, looks: float = 1e9
    ) -> float:
        """``gains`` are those of the members that are not known lines, which add ``total``."""
        if not len(gains):
            return -math.inf
        holds_one = len(gains) < trial.harmonics
        needed = self.needed(trial.fundamental, trial.harmonics, lines, holds_one)
        surplus = float(evidence_of(total, len(gains), looks) - needed)
        if holds_one or surplus < 0:
            return surplus
        others = looks * math.log1p(
            math.expm1(min(total / looks, 700)) * (1 - gains.max() / gains.sum())
        )
        company = evidence_of(others, len(gains) - 1, looks)
        return surplus if company > math.log(len(gains) ** 2 / _CHANCE_OF_COMPANY) else -math.inf


def _whitened(gains: NDArray[Any], stride: int, cap: float) -> NDArray[np.float32]:
    """Return them over the usual level of noise or, where it differs, over their block's."""
    size = min(len(gains), _BLOCK * stride * PER_BIN)
    whole = len(gains) // size * size
    blocks = np.sort(gains[:whole].reshape(-1, size)[:, :: 2 * stride])
    levels = blocks[:, blocks.shape[1] // 2].clip(1e-30) / math.log(2)
    usual = np.median(levels)
    levels[~noise.differs(levels / usual, noise.MEDIAN_EFFICIENCY * _BLOCK)] = usual
    powers = np.empty(len(gains), np.float32)
    np.divide(gains[:whole].reshape(-1, size), levels[:, None], powers[:whole].reshape(-1, size))
    powers[whole:] = gains[whole:] / levels[-1]
    return np.asarray(powers.clip(0, cap, powers))


def _blind(powers: NDArray[np.float32], rules: Rules, most: int) -> Iterator[tuple[float, int]]:
    for sign, own, start in (1, powers, rules.low), (-1, powers[::-1], -rules.high):
        low, high = sorted(sign * edge for edge in rules.band)
        skipped = max(0, -start) * PER_BIN
        for first, last in (max(low, _FEWEST_CYCLES), min(high, _SLOW)), (max(low, _SLOW), high):
            if first < last:
                peaks = pool_harmonics(
                    np.ascontiguousarray(own[skipped:-PER_BIN]),
                    PER_BIN * start + skipped,
                    PER_BIN * first,
                    PER_BIN * last,
                    rules.harmonics,
                    most,
                )
                yield from ((sign * place / PER_BIN, count) for place, count, _ in peaks)


def trials_in(
    gains: NDArray[Any], stride: int, known: Floats, rules: Rules, most: int
) -> list[Trial]:
    """Return the best first. ``gains`` are those that the ``known`` lines leave, and bins that are
    ``stride`` apart hold independent noise."""
    cap = float(noise.needed_evidence(np.array(math.inf), rules.high - rules.low))
    powers = _whitened(gains, stride, 2 * cap)
    blind = np.reshape(list(_blind(powers, rules, most)), (-1, 2))
    trials = []
    for count in rules.stages:
        orders = np.arange(1, count + 1)
        own = blind[blind[:, 1] == count, 0]
        fundamentals = np.append(own, known[:, None] / orders)
        anchors = np.append(np.full(len(own), -1), np.arange(len(known)).repeat(count))
        is_sought = rules.admits(fundamentals, count)
        fundamentals, anchors = fundamentals[is_sought], anchors[is_sought]
        places = fundamentals[:, None] * orders
        is_known = distance(places, known) < SAME_LINE
        points = np.rint(PER_BIN * (places - rules.low)).astype(np.intp)
        sums = np.where(is_known, 1, powers.take(points, mode="clip")).sum(axis=1)
        needed = rules.needed(fundamentals, count, len(known), is_known.any(axis=1))
        surplus = evidence_of(sums, count) - needed
        trials += [
            Trial(float(fundamentals[i]), count, float(surplus[i]), int(anchors[i]))
            for i in np.flatnonzero(~is_known.all(axis=1))
        ]
    return sorted(trials, key=lambda trial: -trial.surplus)

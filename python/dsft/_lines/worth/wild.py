"""A few values that lie far from the rest, at times that follow no period."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._engine.modes import Samples
from dsft._engine.uneven import Floats, uneven_dft
from dsft._lines.worth.weights import Firsts

Flags = NDArray[np.bool_]

FEWEST_IN_A_GROUP = 8
MOST_WILD = 0.1

# With less of the energy than this they hide nothing.
_HARMFUL = 0.1

# That noise alone has a wild value, and that wild values pass for pulses.
_CHANCE_OF_ONE = 1e-3
_CHANCE_OF_A_PERIOD = 0.03

# The spread is taken from this quantile of a normal variable's square. It is as good as a mean of
# that share of the values.
_QUANTILE, _ITS_SQUARE, _EFFICIENCY = 0.75, 1.323, 0.5

_MOST_JUDGED = 2**12
_MOST_BINS = 2**20
_PER_BIN = 3
_SEEN_FIRST = 256
_LONGEST_RUN = 4
_PERIODS_TRIED = 64


def tell_of_wild(count: int) -> None:
    if count:
        note(
            f"{count} wild value{'s are' if count > 1 else ' is'} left out: far from the rest, "
            "and at times that follow no period"
        )


def _quantile(values: NDArray[Any], share: float) -> float:
    some = values[:: 1 + len(values) // _MOST_JUDGED | 1]
    return float(np.partition(some, place := int(share * len(some)))[place])


def spread_of(values: NDArray[Any]) -> tuple[Any, float]:
    """Return a centre and a variance that a few wild values do not move."""
    some = values[:: 1 + len(values) // _MOST_JUDGED | 1]
    centre: Any = _quantile(some.real, 0.5)
    centre += 1j * _quantile(some.imag, 0.5) if some.dtype.kind == "c" else 0
    return centre, _quantile(np.abs(some - centre) ** 2, _QUANTILE) / _ITS_SQUARE


def bar_for(count: int, fitted: int) -> float:
    """Return the variances that none of so many values reaches, by the tail of Student's law."""
    freedom = _EFFICIENCY * max(min(count - fitted, _MOST_JUDGED), 1)
    bar = freedom * math.expm1(2 / freedom * math.log(count / _CHANCE_OF_ONE))
    return bar * count / max(count - fitted, 1)


def recur(times: Floats, is_marked: Flags, top: float) -> bool:
    """Return whether the marked times keep to one phase of some period, beyond chance."""
    own, bins = times[is_marked], math.ceil(min(max(top, 4), _MOST_BINS))
    if len(own) < 3:
        return False
    seen = np.abs(uneven_dft(times, is_marked - is_marked.mean(), 1, 1 / _PER_BIN, _PER_BIN * bins))
    tried = min(_PERIODS_TRIED, len(seen) - 1)
    frequencies = (1 + np.argpartition(-seen, tried)[:tried, None]) / _PER_BIN
    own = own[:: 1 + len(own) // _MOST_JUDGED]
    own = own - (middle := own.mean())
    waves = np.exp(2j * np.pi * frequencies * own)
    angles = np.angle(waves * waves.mean(axis=1, keepdims=True).conj())
    frequencies -= (angles @ own / (own @ own + 1e-300))[:, None].clip(-1, 1) / (2 * np.pi)

    waves = np.exp(2j * np.pi * frequencies * own).mean(axis=1, keepdims=True)
    others = np.exp(
        2j * np.pi * frequencies * (np.random.default_rng(0).choice(times, 256) - middle)
    )
    loose, usual = (1 + 1e-12 - np.abs(each) ** 2 for each in (waves[:, 0], others.mean(axis=1)))
    # The chance of each time but the two that set the period and the phase. On a grid, many have
    # the very same phase.
    as_near = np.angle(others * waves.conj()) ** 2 < loose[:, None]
    chance = np.maximum(np.sqrt(loose / usual), as_near.mean(axis=1)).min()
    return bool((len(own) - 2) * math.log(chance) < math.log(_CHANCE_OF_A_PERIOD / bins))


class WildValues:
    def __init__(
        self,
        samples: Samples,
        stated: Floats | None,
        top: float,
        clusterings: Sequence[Firsts] = (),
    ) -> None:
        """``stated`` are the samples' variances, and pulses may come up to ``top`` times."""
        self._times, self._stated, self._top = samples.times, stated, top
        self._members: list[list[Any]] = [[slice(None), *clusterings]]
        """Of each group: all of its samples, and those that lead clusters."""
        if samples.groups is not None:
            order = np.argsort(samples.groups, kind="stable")
            self._members = [
                [rows, *(rows[np.isin(rows, firsts)] for firsts in clusterings)]
                for rows in np.split(order, np.cumsum(np.bincount(samples.groups))[:-1])
            ]
        self._is_tame = np.zeros(len(self._times), bool)
        self._is_wild = self._is_tame.copy()

    def among(self, left: NDArray[Any], fitted: int) -> Flags | None:
        """Return which are wild in what a fit of so many numbers leaves, if any."""
        scores = np.zeros_like(left)
        for rows, *leaders in self._members:
            # One dense night must not set the spread of all the others.
            sets = [rows, *(each for each in leaders if len(each) >= FEWEST_IN_A_GROUP)]
            centre, variance = max((spread_of(left[each]) for each in sets), key=lambda s: s[1])
            if len(left[rows]) < FEWEST_IN_A_GROUP:
                variance = max(variance, spread_of(left)[1])
            if self._stated is not None:
                own = self._stated[rows]
                variance = own + max(0, variance - _quantile(own, 0.5))
            elif not variance:
                continue
            scores[rows] = (left[rows] - centre) / np.sqrt(variance)
        powers = np.abs(scores) ** 2
        is_far = powers > bar_for(len(left), fitted)
        is_wild = is_far & ~self._is_tame

        def do_harm() -> bool:
            return bool(powers[is_wild].sum() > _HARMFUL * powers.sum())

        if is_far.mean() > MOST_WILD or not do_harm():
            return None
        # Eclipses lie below, and may have flares above.
        for side in [True] if left.dtype.kind == "c" else [scores < 0, scores > 0]:
            is_new = np.any(is_wild & side & ~self._is_wild)
            if is_new and recur(self._times, is_far & side, self._top):
                self._is_tame |= is_far & side
        is_wild &= ~self._is_tame
        self._is_wild = is_wild
        return is_wild if do_harm() else None


def spikes_in(samples: NDArray[Any], floor: float) -> NDArray[np.intp]:
    """Return the wild values of an even signal, if they hold half the power of its noise's floor.

    That is the amplitude of a line with the power of one bin. A run of them is part of the signal.
    """
    n, none = len(samples), np.empty(0, np.intp)
    some = samples[:: 1 + n // _SEEN_FIRST | 1].astype(np.result_type(samples, float))
    with np.errstate(all="ignore"):
        centre, variance = spread_of(some)
        reach = math.sqrt(variance * bar_for(n, 0))
        if (
            samples.dtype.kind != "c"
            and centre - reach <= samples.min() <= samples.max() <= centre + reach
        ):
            return none
        sizes = np.abs(samples - centre)
        far = np.flatnonzero(sizes > reach)
        noise = np.square(floor * n) / (1 if samples.dtype.kind == "c" else 4)
        is_scattered = np.all(far[_LONGEST_RUN:] - far[:-_LONGEST_RUN] > 4 * _LONGEST_RUN)
        # The floor is a median under a window, which can make four times as much of a spike.
        energy = np.square(sizes[far]).sum()
        least = np.clip(np.square(sizes).sum() - energy, noise / 8, noise / 2)
        if not (variance and is_scattered and least < energy < 4 * noise):
            return none
        is_wild = WildValues(Samples(np.arange(n) / n - 0.5), None, n / 2).among(
            (samples - centre) / reach, 1
        )
    return none if is_wild is None else np.flatnonzero(is_wild)

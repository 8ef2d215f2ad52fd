"""Families at uneven times. Their harmonics leak into each other, so they are fitted together."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.modes import (
    STEADY,
    Modes,
    are_offsets,
    are_single,
    fit,
    gains_of,
    new_family,
    plus,
    rows_of,
)
from dsft._engine.uneven import Floats
from dsft._lines.pooling.trials import MOST_FAMILIES, SAME_LINE, Rules, Trial, trials_in
from dsft._lines.uneven.periodogram import distance
from dsft._lines.uneven.search import Search
from dsft._lines.uneven.walk import gain_beside_a_walk

# A sum of powers is a poor guide to the fit of few samples, but then many fits are cheap.
_WAVES_FITTED = 2**19
_MOST_FITTED = 128
_DOUBT = 12
_FEW_FOR_EACH = 64
_VERIFIED = 3


class _Family(NamedTuple):
    trial: Trial
    members: Modes
    replaced: NDArray[np.bool_]
    """Which of the search's modes are among them."""
    is_new: NDArray[np.bool_]
    left: NDArray[np.generic]
    looks: float


def _seen_at(search: Search, frequencies: Floats) -> tuple[NDArray[Any], Floats]:
    """Return the amplitudes and the gains that the periodogram shows."""
    return search.sampling.solve(frequencies, search.seen.transform.at(frequencies))


def _fitted(search: Search, trial: Trial, rules: Rules, lines: int) -> _Family | None:
    modes, samples = search.modes, search.sampling.samples
    replaced = are_single(modes) & (modes["freedom"] == STEADY)
    replaced &= distance(modes["frequency"], trial.frequencies) < SAME_LINE
    is_new = distance(trial.frequencies, modes["frequency"][~are_offsets(modes)]) >= SAME_LINE
    orders = np.arange(1, trial.harmonics + 1)
    members = new_family(trial.fundamental, orders, int(modes["family"].max()) + 1)
    is_real = search.sampling.is_real
    spare = (
        2 * float(search.white.looks)
        + rows_of(modes[replaced], is_real)
        - rows_of(members, is_real)
    )
    if spare < 3 or np.sum(~is_new) != replaced.sum():
        return None
    if len(search.left) >= _FEW_FOR_EACH * trial.harmonics:
        members["amplitude"] = _seen_at(search, trial.frequencies)[0]
    offsets = modes[are_offsets(modes)]
    values = plus(samples, search.left, np.append(offsets, modes[replaced]))
    found = fit(samples, values, np.append(offsets, members), 0.2 / spare)
    members = found.modes[len(offsets) :]
    trial = trial._replace(fundamental=float(members["frequency"][0]))
    gain = (
        spare
        / 2
        * math.log(
            max(search.weights.energy(search.left), search.least_gain)
            / max(found.energy, search.least_gain)
        )
    )
    surplus = rules.surplus(trial, gains_of(members)[is_new], lines, gain, spare / 2)
    return _Family(
        trial._replace(surplus=surplus), members, replaced, is_new, found.left, spare / 2
    )


def _verified(search: Search, family: _Family, rules: Rules, lines: int) -> float:
    """Return its surplus in noise that is as loud as beside its members, shared, or a walk."""
    modes = np.append(search.modes[~family.replaced], family.members)
    without, within = (
        search.scatter.cost(left, modes, search.weights) for left in (search.left, family.left)
    )
    members = family.members[family.is_new]
    gains = gains_of(members)
    there = search.judge.noise_at(members["frequency"]).evidence(gains)
    gain = (without - within) * there.sum() / search.white.evidence(gains).sum()
    values = plus(search.sampling.samples, family.left, members)
    slow_gain, is_slow = gain_beside_a_walk(
        search.sampling.times, search.weights.slow, values, members
    )
    if is_slow.any():
        gain = min(gain, slow_gain + there[~is_slow].sum())
    return rules.surplus(family.trial, there, lines, float(gain), family.looks)


def _evidence_at(search: Search, frequencies: Floats) -> Floats:
    return search.judge.noise_at(frequencies).evidence(_seen_at(search, frequencies)[1])


def add_families(search: Search, harmonics: int) -> bool:
    """Return whether there were any."""
    if harmonics == 1:
        return False
    sampling, goal = search.sampling, search.goal
    high = min(sampling.high, goal.period // 2) if goal.period else sampling.high
    rules = Rules(harmonics, (goal.low, goal.high), sampling.low, high)
    most = int(np.clip(_WAVES_FITTED // (len(search.left) * harmonics), 1, _MOST_FITTED))
    is_rough = len(search.left) < _FEW_FOR_EACH * harmonics
    for found in range(MOST_FAMILIES):
        known = search.modes["frequency"][are_single(search.modes)]
        trials = trials_in(search.seen.gains, search.seen.stride, known, rules, most + 2)
        if is_rough:
            own = [each for each in trials if each.anchor >= 0 and each.fundamental in known]
            trials = own[:most] + [each for each in trials[:most] if each not in own]
        else:
            # Among many samples a sum says what the fit will.
            least = max([-_DOUBT / 2, *(each.surplus - _DOUBT / 2 for each in trials[:1])])
            trials = [each for each in trials[:most] if each.surplus > least]
        fitted = filter(None, (_fitted(search, each, rules, len(known)) for each in trials))
        likeliest = sorted(fitted, key=lambda each: -each.trial.surplus)[:_VERIFIED]
        best = next(
            (
                each
                for each in likeliest
                if each.trial.surplus > -_DOUBT and _verified(search, each, rules, len(known)) > 0
            ),
            None,
        )
        if best is None:
            return found > 0
        if (whole := rules.lowest(best.trial, partial(_evidence_at, search))) is not best.trial:
            best = _fitted(search, whole, rules, len(known)) or best
        search.change(best.members, best.replaced)
        search.run()
    return True

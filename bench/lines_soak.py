"""Count the runs of `dsft.tones` that miss a line, invent one, or claim what is not so."""

import argparse
import importlib
import multiprocessing
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import tables
from keyed_cases import FAR_OUTSIDE, KEYED_FAMILIES, faults_of_keyed
from kind_cases import KIND_FAMILIES, faults_of_kinds
from line_cases import FAMILIES, Case, Truth
from unsteady_cases import UNSTEADY_FAMILIES

import dsft

FAULTS = (
    "missed line",
    "false line",
    "false limit",
    "dishonest error",
    "wrong kind",
    "wrong power",
    "count",
    "container",
)
SETS: dict[str, dict[str, Callable[..., Any]]] = {
    "plain": FAMILIES,
    "unsteady": UNSTEADY_FAMILIES,
    "keyed": KEYED_FAMILIES,
    "kinds": KIND_FAMILIES,
}

# Of the runs that have a fault.
USUAL_SHARE = 0.01

# How each mode of the soak calls it, and the range of log2(N).
MODES: dict[str, tuple[dict[str, Any], tuple[float, float]]] = {
    "auto": ({}, (10, 19)),
    "peel": ({"method": "peel"}, (19, 22)),
    "long": ({}, (24.4, 25.6)),
    "verify": ({"method": "peel", "verify": True}, (18, 20)),
}

# The lines of a stretch may miss its amplitude by this share, and a peak by twice that.
ROUGHLY = 0.1

SAME_UP_TO = 20


def _faults_of_match(found: dsft.Tones, i: int, truth: Truth) -> set[str]:
    faults = set()
    if truth.is_owed and truth.kind not in (None, found.kind[i]):
        faults.add("wrong kind")
    errors = (
        abs(found.amplitude[i] - truth.amplitude),
        abs(found.frequency[i] - truth.cycles) * (truth.kind == "steady"),
    )
    allowed = (
        found.amplitude_stderr[i] + 1e-4 * truth.amplitude * (truth.kind != "steady"),
        found.frequency_stderr[i] + found.width[i],
    )
    blurs = truth.blur, truth.blur / truth.amplitude
    if any(e > FAR_OUTSIDE * a + b + 1e-9 for e, a, b in zip(errors, allowed, blurs, strict=True)):
        faults.add("dishonest error")
    return faults


def _has_its_power(found: dsft.Tones, inside: Any, truth: Truth) -> bool:
    error = np.linalg.norm(found.amplitude_stderr[inside]) * (found.blind_spot > 0)
    missed = abs(np.linalg.norm(found.amplitude[inside]) - truth.amplitude)
    if missed > ROUGHLY * truth.amplitude + FAR_OUTSIDE * error:
        return False
    if truth.peak is None or found.method != "dense":
        return True
    return bool(abs(found.peak_amplitude[inside].max() / truth.peak - 1) < 2 * ROUGHLY)


def faults_of(found: dsft.Tones, case: Case) -> set[str]:
    """Return what is wrong with a result whose frequencies are in cycles a record."""
    faults = set()
    places = np.array([line.cycles for line in case.lines])
    widths = np.array([line.width for line in case.lines])
    matched: set[int] = set()
    is_spoken_for = np.zeros(len(found), bool)
    for j, truth in enumerate(case.lines):
        inside = np.abs(found.frequency - truth.cycles) < truth.width
        if truth.may_split and inside.any():
            matched.add(j)
            is_spoken_for |= inside
            if not _has_its_power(found, inside, truth):
                faults.add("wrong power")
    for i in np.flatnonzero(~is_spoken_for).tolist():
        stderr = found.frequency_stderr[i]
        reach = widths + max(0.4, FAR_OUTSIDE * stderr * (found.kind[i] == "steady"))
        reach += found.width[i]
        near = set(np.flatnonzero(np.abs(places - found.frequency[i]) <= reach).tolist()) - matched
        if not near:
            faults.add("false line")
            continue
        matched.add(best := max(near, key=lambda j: case.lines[j].amplitude))
        faults |= _faults_of_match(found, i, case.lines[best])
    for j, truth in enumerate(case.lines):
        if j in matched:
            continue
        is_above_limit = truth.amplitude - truth.blur > found.detection_limit
        if is_above_limit:
            faults.add("false limit")
        # A survey owes only what is above its limit.
        if truth.is_owed and (is_above_limit or found.method == "dense"):
            faults.add("missed line")
    return faults


def begins_with(longer: dsft.Tones, shorter: dsft.Tones) -> bool:
    """Return whether each line of the shorter list is in the longer, but for a tie at its end."""
    last = longer.amplitude[: len(shorter) + 1][-1:].sum() * (len(longer) > len(shorter))
    for f, a, df, da in zip(
        shorter.frequency,
        shorter.amplitude,
        np.maximum(shorter.frequency_stderr, shorter.width),
        shorter.amplitude_stderr,
        strict=True,
    ):
        doubt = FAR_OUTSIDE * (da + longer.amplitude_stderr) + 1e-3 * a
        is_near = np.abs(longer.frequency - f) < 0.01 + FAR_OUTSIDE * (
            df + longer.frequency_stderr + longer.width
        )
        if not np.any(is_near & (np.abs(longer.amplitude - a) < doubt) & (a + doubt > last)):
            return False
    return True


def faults_of_calls(tones: Callable[..., dsft.Tones], case: Case, number: int) -> set[str]:
    found = tones(case.x, case.count)
    faults = faults_of(found, case)
    few = tones(case.x, 2)
    # A much longer list may split a line that varies into its sidebands.
    longer = found if case.count <= SAME_UP_TO else tones(case.x, SAME_UP_TO)
    if len(few) != min(2, len(found)) or not begins_with(longer, few):
        faults.add("count")
    # A store is slow to fill. The stride is prime, so that every family has its turn.
    if number % 11 == 0:
        stored = tones(importlib.import_module("zarr").array(case.x, chunks=4096), case.count)
        if repr(stored).split("\n")[1:] != repr(found).split("\n")[1:]:
            faults.add("container")
    return faults


def make_case(mode: str, number: int, families: str = "plain") -> tuple[str, Any]:
    name = list(SETS[families])[number % len(SETS[families])]
    rng = np.random.default_rng(number)
    low, high = MODES[mode][1]
    if (mode, families) == ("auto", "kinds"):  # those that need more samples say so
        low, high = 5, 17
    return name, SETS[families][name](rng, int(2 ** rng.uniform(low, high)))


def run_case(task: tuple[str, int] | tuple[str, int, str]) -> tuple[str, int, set[str]]:
    mode, number = task[:2]
    name, case = make_case(*task)

    def tones(x: Any, count: int) -> dsft.Tones:
        return dsft.tones(x, count, sample_rate=len(case.x), seed=number, **MODES[mode][0])

    with warnings.catch_warnings(action="ignore"):
        if name in KIND_FAMILIES:
            return name, number, faults_of_kinds(tones(case.x, 10), case)
        if name in KEYED_FAMILIES:  # a longer list may split these otherwise
            return name, number, faults_of_keyed(tones(case.x, 1 + number % 3 * 5), case)
        return name, number, faults_of_calls(tones, case, number)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mode", choices=MODES, default="auto")
    parser.add_argument("--families", choices=SETS, default="plain")
    parser.add_argument("--cases", type=int, default=1000, help="of each family")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    arguments = parser.parse_args()
    families = SETS[arguments.families]
    numbers = range(arguments.first, arguments.first + arguments.cases * len(families))
    tasks = [(arguments.mode, number, arguments.families) for number in numbers]
    with multiprocessing.Pool() as pool:
        results = pool.imap(run_case, tasks, 4)
        tables.report_soak(results, families, ("cases", *FAULTS), usual_share=USUAL_SHARE)


if __name__ == "__main__":
    main()

"""Count the runs of `dsft.tones` that miss a line, invent one, or claim what is not so."""

import argparse
import collections
import multiprocessing
import warnings
from typing import Any

import numpy as np
import tables
from line_cases import FAMILIES, Case

import dsft

FAR_OUTSIDE = 5  # standard errors
FAULTS = ("missed line", "false line", "false limit", "dishonest error", "wrong kind")

# How each mode of the soak calls it, and the range of log2(N).
MODES: dict[str, tuple[dict[str, Any], tuple[float, float]]] = {
    "auto": ({}, (10, 19)),
    "peel": ({"method": "peel"}, (19, 22)),
    "verify": ({"method": "peel", "verify": True}, (18, 20)),
}


def faults_of(found: dsft.Tones, case: Case) -> set[str]:
    """Return what is wrong with a result whose frequencies are in cycles a record."""
    faults = set()
    places = np.array([line.cycles for line in case.lines])
    sizes = np.array([line.amplitude for line in case.lines])
    widths = np.array([line.width for line in case.lines])
    matched: set[int] = set()
    for i, cycles in enumerate(found.frequency):
        reach = widths + max(
            0.4, FAR_OUTSIDE * found.frequency_stderr[i] * (found.kind[i] == "steady")
        )
        reach += found.frequency_stderr[i] * (found.phase_stderr[i] >= np.pi)
        near = [j for j in np.flatnonzero(np.abs(places - cycles) <= reach) if j not in matched]
        if not near:
            faults.add("false line")
            continue
        truth = case.lines[best := max(near, key=lambda j: sizes[j])]
        matched.add(int(best))
        if truth.is_owed and found.kind[i] != truth.kind:
            faults.add("wrong kind")
        errors = (
            abs(found.amplitude[i] - truth.amplitude),
            abs(cycles - truth.cycles) * (truth.kind == "steady"),
        )
        allowed = (
            found.amplitude_stderr[i] + 1e-4 * truth.amplitude * (truth.kind != "steady"),
            found.frequency_stderr[i],
        )
        blurs = truth.blur, truth.blur / truth.amplitude
        if any(
            e > FAR_OUTSIDE * a + b + 1e-9 for e, a, b in zip(errors, allowed, blurs, strict=True)
        ):
            faults.add("dishonest error")
    for j, truth in enumerate(case.lines):
        if j in matched:
            continue
        is_above_limit = truth.amplitude - truth.blur > found.detection_limit
        if truth.kind == "steady" and is_above_limit:
            faults.add("false limit")
        # A survey owes only what is above its limit.
        if truth.is_owed and (is_above_limit or found.method == "dense"):
            faults.add("missed line")
    return faults


def make_case(mode: str, number: int) -> tuple[str, Case]:
    name = list(FAMILIES)[number % len(FAMILIES)]
    rng = np.random.default_rng(number)
    return name, FAMILIES[name](rng, int(2 ** rng.uniform(*MODES[mode][1])))


def run_case(task: tuple[str, int]) -> tuple[str, int, set[str]]:
    mode, number = task
    name, case = make_case(mode, number)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = dsft.tones(
            case.x, case.count, sample_rate=len(case.x), seed=number, **MODES[mode][0]
        )
    return name, number, faults_of(found, case)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mode", choices=MODES, default="auto")
    parser.add_argument("--cases", type=int, default=1000, help="of each family")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.cases * len(FAMILIES))
    totals: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    examples: dict[str, list[int]] = collections.defaultdict(list)
    with multiprocessing.Pool() as pool:
        for name, number, faults in pool.imap(run_case, [(arguments.mode, n) for n in numbers], 4):
            for row in (name, "all"):
                totals[row].update(["cases", *faults])
            examples[name] += [number] * bool(faults)
    rows = [
        {
            "family": name,
            **{key: totals[name][key] for key in ("cases", *FAULTS)},
            "first cases": " ".join(map(str, examples[name][:5])),
        }
        for name in (*FAMILIES, "all")
    ]
    print(tables.markdown(rows))


if __name__ == "__main__":
    main()

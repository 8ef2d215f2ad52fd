"""Count silent wrong answers on waveforms, with and without `verify=True`.

Without it, an answer is excused if its cause covers no more of the signal than `blind_spot`.
"""

import argparse
import collections
import multiprocessing
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import tables
from audit import Audit, audit
from waveforms import WAVEFORMS, Waveform

import dsft

SEEDS_PER_SIGNAL = 5
COLUMNS = ("calls", "sparse", "warned", "excused", "silently wrong", "wrong with verify")


def make_case(number: int) -> tuple[str, Waveform, int]:
    name = list(WAVEFORMS)[number % len(WAVEFORMS)]
    rng = np.random.default_rng(number)
    exponent = rng.uniform(20, 22) if rng.random() < 0.1 else rng.uniform(15, 20)
    n = 2 ** round(exponent) if rng.random() < 0.4 else int(2**exponent)
    x, share = WAVEFORMS[name](rng, n)
    if rng.random() < 0.4:
        x = x + 10 ** rng.uniform(-6, -1) * rng.standard_normal(n)
    return name, Waveform(x, share), int(10 ** rng.uniform(0, 1.5))


def calls(
    waveform: Waveform, s: int, method: str
) -> Iterator[tuple[bool, dsft.Spectrum, Audit, Any]]:
    truth = np.fft.rfft(waveform.x)
    for seed in range(SEEDS_PER_SIGNAL + 1):
        verify = seed == SEEDS_PER_SIGNAL
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = dsft.rsfft(waveform.x, s, method=method, seed=seed, verify=verify)
        yield verify, result, audit(result, truth, s), caught


def run_signal(task: tuple[int, str]) -> tuple[str, int, collections.Counter[str]]:
    number, method = task
    name, waveform, s = make_case(number)
    counts: collections.Counter[str] = collections.Counter()
    for verify, result, verdict, caught in calls(waveform, s, method):
        counts.update(
            ["calls"] + ["sparse"] * (result.method != "dense") + ["warned"] * bool(caught)
        )
        if verdict.silently_wrong and not caught:
            is_excused = waveform.share <= result.blind_spot
            counts[
                "wrong with verify" if verify else "excused" if is_excused else "silently wrong"
            ] += 1
    return name, number, counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--signals", type=int, default=200, help="of each family")
    parser.add_argument("--first", type=int, default=0, help="the number of the first signal")
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.signals * len(WAVEFORMS))
    with multiprocessing.Pool() as pool:
        results = pool.imap(run_signal, [(n, arguments.method) for n in numbers], 4)
        tables.report_soak(results, WAVEFORMS, COLUMNS, ("silently wrong", "wrong with verify"))


if __name__ == "__main__":
    main()

"""Count silent wrong answers of method="peel" over random cases from every family of signals.

An answer is silently wrong if it came with no warning and has a bin above `detection_limit` left
out, a false bin, or a value more than six standard errors off.
"""

import argparse
import collections
import functools
import multiprocessing
import warnings

import numpy as np
import tables
from audit import audit
from signals import EXACT_FAMILIES, FAMILIES

import dsft

SEEDS_PER_SIGNAL = 10

# Peeling a spectrum with nothing sparse in it is a hundred times slower, so those come less often.
_RARE = ("pure_noise", "chirp")
_SCHEDULE = [name for name in FAMILIES if name not in _RARE] * 8 + list(_RARE)


def run_signal(
    number: int, has_divisors: bool = False
) -> tuple[str, collections.Counter[str], list[str]]:
    name = _SCHEDULE[number % len(_SCHEDULE)]
    rng = np.random.default_rng(number)
    n = int(2 ** rng.uniform(14, 18) if rng.random() < 0.25 else 2 ** rng.uniform(5, 14))
    if has_divisors:
        step = 2 ** int(np.log2(n) * rng.uniform(0.5, 1))
        n = n // step * step
    s = min(int(10 ** rng.uniform(0, 2.2)), n // 4)
    x = FAMILIES[name](rng, n, s)
    if rng.random() < 1 / 3:
        x, s = x.real, 2 * s
    truth = np.fft.fft(x)

    counts: collections.Counter[str] = collections.Counter()
    wrong = []
    for seed in range(SEEDS_PER_SIGNAL):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            verdict = audit(dsft.sfft(x, s, method="peel", seed=seed), truth, s)
        is_wrong = verdict.silently_wrong and not caught
        counts["cases"] += 1
        counts["warned"] += bool(caught)
        counts["silently wrong"] += is_wrong
        counts["missed bin"] += is_wrong and verdict.missed
        counts["false bin"] += is_wrong and verdict.false_bins > 0
        counts["residual off by 2"] += not 0.5 <= verdict.residual_ratio <= 2
        counts["short of the promise"] += not (verdict.keeps_promise or caught)
        wrong += [f"{name}: signal {number}, seed {seed}"] * is_wrong
    return name, counts, wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first signal")
    parser.add_argument("--divisors", action="store_true", help="round N down, so that it folds")
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.cases // SEEDS_PER_SIGNAL)

    totals: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    with multiprocessing.Pool() as pool:
        run = functools.partial(run_signal, has_divisors=arguments.divisors)
        for name, counts, wrong in pool.imap(run, numbers, 20):
            totals[name].update(counts)
            totals["all exactly sparse" if name in EXACT_FAMILIES else "all others"].update(counts)
            for case in wrong:
                print(case, flush=True)
    names = [name for name in (*FAMILIES, "all exactly sparse", "all others") if name in totals]
    print(tables.markdown([{"family": name, **totals[name]} for name in names]))
    if count := sum(totals[name]["silently wrong"] for name in FAMILIES):
        raise SystemExit(f"{count} runs were silently wrong")


if __name__ == "__main__":
    main()

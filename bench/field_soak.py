"""Count the runs of `dsft.sfftn` and `rsfftn` that are wrong without a warning."""

import argparse
import functools
import math
import multiprocessing
import warnings
from typing import Any

import numpy as np
import tables
from audit import FAR_OUTSIDE, audit
from field_cases import FIELD_FAMILIES, random_shape
from numpy.typing import NDArray

import dsft

FAULTS = ("missed bin", "false bin", "dishonest error", "short of the promise", "residual off by 2")


def make_case(number: int) -> tuple[str, NDArray[Any], int]:
    name = list(FIELD_FAMILIES)[number % len(FIELD_FAMILIES)]
    rng = np.random.default_rng(number)
    shape = random_shape(
        rng, 2 ** rng.uniform(8, 15) if rng.random() < 0.3 else 2 ** rng.uniform(15, 19)
    )
    s = max(1, min(int(10 ** rng.uniform(0, 2.2)), math.prod(shape) // 16))
    x = FIELD_FAMILIES[name](rng, shape, s)
    return (name, x.real, 2 * s) if rng.random() < 1 / 3 else (name, x, s)


def faults_of(result: dsft.SpectrumND, truth: NDArray[Any], s: int, **options: Any) -> set[str]:
    verdict = audit(result, truth, s, **options)
    found = (
        verdict.missed,
        verdict.false_bins > 0,
        np.any(verdict.errors > FAR_OUTSIDE),
        not verdict.keeps_promise,
        not 0.5 <= verdict.residual_ratio <= 2,
    )
    return {fault for fault, is_found in zip(FAULTS, found, strict=True) if is_found}


def run_case(number: int, **options: Any) -> tuple[str, int, set[str]]:
    name, x, s = make_case(number)
    one_sided = np.isrealobj(x) and number % 2 == 0
    sparse, dense = (dsft.rsfftn, np.fft.rfftn) if one_sided else (dsft.sfftn, np.fft.fftn)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = sparse(x, s, seed=number, **{"method": "peel", **options})
    events = {"warned"} if caught else faults_of(result, dense(x), s)
    return name, number, events | ({"sparse"} if result.method == "peel" else set())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=22_000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--method", default="peel")
    parser.add_argument("--verify", action="store_true")
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.cases)
    run = functools.partial(run_case, method=arguments.method, verify=arguments.verify)
    columns = ("cases", "sparse", "warned", *FAULTS)
    with multiprocessing.Pool() as pool:
        tables.report_soak(pool.imap(run, numbers, 20), FIELD_FAMILIES, columns, FAULTS)


if __name__ == "__main__":
    main()

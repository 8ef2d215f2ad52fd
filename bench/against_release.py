"""Time this build and another in turn, on the same signals.

The other is a folder that holds the package, as `pip install --target FOLDER` leaves it.
"""

import argparse
import multiprocessing
import os
import re
import statistics
import sys
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np
import tables
from signals import Known, paper_signal, synthesize, unit_phases, white_noise

PRIME = 4_194_301
_CALLS_IN_A_TURN = 10


class Case(NamedTuple):
    n: int
    s: int
    spacing: int = 0
    """Between the bins; 0 for random ones."""
    snr_db: float | None = None
    method: str = "auto"
    is_quantised: bool = False
    """Cosines as int16 samples, for `rsfft`."""

    def __str__(self) -> str:
        bins = {0: "random", 1: "adjacent"}.get(self.spacing, f"{self.spacing} apart")
        noise = "" if self.snr_db is None else f", {self.snr_db} dB"
        return f"{self.method}, N = {self.n}, {self.s} {bins}{noise}{', int16' * self.is_quantised}"

    def signal(self) -> Known:
        rng = np.random.default_rng(self.n + self.s)
        if self.is_quantised:
            indices = np.sort(1 + rng.choice(self.n // 2 - 1, self.s, replace=False))
            amplitudes = unit_phases(rng, self.s) * 2000 / np.sqrt(self.s)
            x = np.rint(2 * synthesize(self.n, indices, amplitudes).real).astype(np.int16)
            return Known(x, indices, amplitudes)
        if self.spacing:
            indices = np.sort((rng.integers(self.n) + self.spacing * np.arange(self.s)) % self.n)
            phases = unit_phases(rng, self.s)
            return Known(synthesize(self.n, indices, phases), indices, phases)
        known = paper_signal(rng, self.n, self.s)
        if self.snr_db is None:
            return known
        return known.with_noise(white_noise(rng, self.n), self.snr_db)


def cases() -> Iterator[Case]:
    lengths = (2**22, 10**7, 3_888_000)
    yield from (Case(2**16, 50, spacing) for spacing in (0, 1))
    yield from (Case(n, s) for n in lengths for s in (50, 1000, 4000))
    yield from (Case(n, s, 1) for n in lengths for s in (50, 1000))
    yield from (Case(4_294_290, 1000), Case(17_177_160, 50), Case(2**22, 200, is_quantised=True))
    yield from (Case(PRIME, 50), Case(PRIME, 1000), Case(PRIME, 4000), Case(PRIME, 50, 1))
    yield from (Case(n, 50, spacing) for n in (2**22, PRIME) for spacing in (1000, 4096))
    for n in (2**22, PRIME):
        yield from (Case(n, s, 0, snr_db) for s in (50, 1000, 4000) for snr_db in (60, 20))
        yield from (Case(n, 50, 0, 0), Case(n, 1000, 0, 0), Case(n, 50, 0, -10))
    yield from (Case(n, 50, method="dmsft4") for n in (2**16, 2**24))


def serve(connection: Connection) -> None:
    import dsft

    seed = 0
    while (message := connection.recv()) is not None:
        if isinstance(message, Case):
            case, known = message, message.signal()
            transform = dsft.rsfft if case.is_quantised else dsft.sfft
            connection.send(None)
            continue
        calls = []
        for _ in range(message):
            seed += 1
            start = time.perf_counter()
            result = transform(known.x, case.s, method=case.method, seed=seed)
            calls.append((time.perf_counter() - start, result))
        connection.send([(t, r.samples_read, _is_right(r, known, case)) for t, r in calls])


def _is_right(result: Any, known: Known, case: Case) -> bool:
    order = np.argsort(result.indices)
    if not np.array_equal(result.indices[order], known.indices):
        return False
    tolerance = 1e-3 if case.method == "dmsft4" else 0.05 if case.is_quantised else 1e-10
    if case.snr_db is not None:
        tolerance = min(0.25, 10 ** (-case.snr_db / 20))
    return bool(np.abs(result.values[order] / case.n - known.amplitudes).max() <= tolerance)


def start(folder: str | None) -> Connection:
    ours, theirs = multiprocessing.Pipe()
    path = list(sys.path)
    sys.path[:0] = [folder] if folder else []
    multiprocessing.get_context("spawn").Process(target=serve, args=(theirs,), daemon=True).start()
    sys.path[:] = path
    return ours


def race(case: Case, builds: list[Connection], turns: int) -> dict[str, Any]:
    for build in builds:
        build.send(case)
    for build in builds:
        build.recv()
    calls: list[list[tuple[float, int, bool]]] = [[] for _ in builds]
    for _ in range(turns):
        for build, made in zip(builds, calls, strict=True):
            build.send(_CALLS_IN_A_TURN)
            made += build.recv()
    ours, theirs = (statistics.median(call[0] for call in made) for made in calls)
    return {
        "case": str(case),
        "ms": 1e3 * ours,
        "other's ms": 1e3 * theirs,
        "speed-up": theirs / ours,
        "samples": round(statistics.mean(call[1] for call in calls[0])),
        "success": statistics.mean(call[2] for call in calls[0]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--only", default="", help="a pattern for the cases' names")
    parser.add_argument("--turns", type=int, default=20)
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would spin on the other's core
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # virtual cores differ in speed
    builds = [start(None), start(arguments.folder)]
    chosen = [case for case in cases() if re.search(arguments.only, str(case))]
    print(tables.markdown([race(case, builds, arguments.turns) for case in chosen]))
    for build in builds:
        build.send(None)


if __name__ == "__main__":
    main()

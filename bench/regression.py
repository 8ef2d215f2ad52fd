"""Fail on a real slowdown, and not on a noisy machine.

Samples read and instructions executed are held to bench/baselines.json. Valgrind counts the
instructions, on the AVX2 kernels, which are the widest that it runs. Time is only held to a
generous floor on the speed-up over FFTW in the same run.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import native
import numpy as np
from harness import TOLERANCES
from signals import paper_signal, white_noise

from dsft import _core

BASELINES = Path(__file__).with_name("baselines.json")
# Compilers differ by about a tenth, and builds of Python by more.
ALLOWED_GROWTH = {"samples": 1.1, "instructions": 1.25, "with Python": 1.6}
LEAST_SPEED_UP = 10  # about a quarter of what is usual
N, JOB_SAMPLES = 2**18, 20_000

# method, bins, SNR, trials
CASES: dict[str, tuple[str, int, float | None, int]] = {
    "exact": ("peel", 50, None, 40),
    "many bins": ("peel", 1000, None, 3),
    "noise": ("peel", 50, 0, 10),
    "20 dB": ("peel", 50, 20, 20),
    "60 dB": ("peel", 50, 60, 20),
    "many bins at 60 dB": ("peel", 1000, 60, 3),
    "dmsft4": ("dmsft4", 50, None, 2),
    "clw": ("clw", 50, None, 3),
}

# Faults that the check must catch. It is shown them on every run, so it cannot go blind.
FAULTS: dict[str, native.Case] = {
    "an engine twice as slow": {"repeats": 2},
    "lost vector kernels": {"isa": "baseline"},
}


def prepare(name: str, folder: Path) -> native.Case:
    method, s, snr_db, trials = CASES[name]
    rng = np.random.default_rng(0)
    signal = paper_signal(rng, N, s)
    tolerance = TOLERANCES[method]
    if snr_db is not None:
        signal, tolerance = signal.with_noise(white_noise(rng, N), snr_db), 0.25
    shared = native.signal_case(signal, folder / "signal", tolerance)
    return shared | native.engine_case(method, N, s, trials)


def instructions_in(output: Path) -> int:
    total = re.search(r"^summary: (\d+)", output.read_text(), re.MULTILINE)
    if not total or int(total[1]) == 0:
        sys.exit(f"no instructions were counted in {output.name}")
    return int(total[1])


def count(binary: Path, case: native.Case, folder: Path) -> dict[str, int]:
    output = folder / "callgrind.out"
    entry = "peel" if case["method"] == "peel" else "algorithm1"
    valgrind = [
        "valgrind",
        "-q",
        "--tool=callgrind",
        f"--toggle-collect=dsft::{entry}(*unsigned long)",
    ]
    result = native.run(binary, [case], folder, [*valgrind, f"--callgrind-out-file={output}"])[0]
    if result["success"] < 1:
        sys.exit(f"{case['method']} gave a wrong answer")
    instructions = instructions_in(output) // case["trials"]
    return {"samples": round(result["samples"]), "instructions": instructions}


def count_jobs(folder: Path) -> dict[str, dict[str, int]]:
    """Count those of breadth.py, Python's and NumPy's instructions included."""
    output = folder / "jobs.out"
    valgrind = ["valgrind", "-q", "--tool=callgrind", "--dump-before=getppid"]
    program = f"import breadth; breadth.run_between_marks({JOB_SAMPLES})"
    names = subprocess.check_output(
        [*valgrind, f"--callgrind-out-file={output}", sys.executable, "-c", program],
        cwd=BASELINES.parent,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0"},
        text=True,
    ).splitlines()
    return {
        name: {"with Python": instructions_in(Path(f"{output}.{2 * i}"))}
        for i, name in enumerate(names, 1)
    }


def excesses(name: str, counts: dict[str, int], baseline: dict[str, int]) -> list[str]:
    return [
        f"{name}: {counts[key]:,} {key}, {counts[key] / baseline[key]:.2f} times the baseline"
        for key, allowed in ALLOWED_GROWTH.items()
        if key in counts and counts[key] > allowed * baseline[key]
    ]


def check_counts(binary: Path, folder: Path, update: bool) -> list[str]:
    counts = {name: count(binary, prepare(name, folder), folder) for name in CASES}
    counts |= count_jobs(folder)
    if update:
        BASELINES.write_text(json.dumps(counts, indent=2) + "\n")
    baselines = json.loads(BASELINES.read_text())
    failures = []
    for name in counts:
        print(f"{name}: {counts[name]}, baseline {baselines[name]}")
        failures += excesses(name, counts[name], baselines[name])
    for fault, change in FAULTS.items():
        faulty = count(binary, prepare("noise", folder) | change, folder)
        caught = excesses(fault, faulty, baselines["noise"])
        print("caught, as it should be:", *caught)
        failures += [] if caught else [f"the check is blind to {fault}"]
    return failures


def check_speed(binary: Path, folder: Path) -> list[str]:
    case = prepare("exact", folder) | {"trials": 400}
    ours, fftw = native.run(binary, [case, case | native.fftw_case(21, 2)], folder)
    speed_up = fftw["seconds"] / ours["seconds"]
    print(f"speed-up over FFTW: {speed_up:.0f}")
    return [] if speed_up >= LEAST_SPEED_UP else [f"only {speed_up:.1f} times as fast as FFTW"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="dsft-bench")
    parser.add_argument("--update", action="store_true", help="rewrite the baselines")
    arguments = parser.parse_args()
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {"avx2": {"avx2", "fma"}, "avx512": {"avx512f", "avx512dq", "avx512vl", "avx512bw"}}
    lost = [isa for isa in needs if needs[isa] <= flags and isa not in _core.supported_isas()]
    failures = [f"this CPU has {isa}, and the build does not use it" for isa in lost]
    with tempfile.TemporaryDirectory() as folder:
        failures += check_speed(arguments.binary, Path(folder))
        if needs["avx2"] <= flags:
            failures += check_counts(arguments.binary, Path(folder), arguments.update)
        else:
            print("instructions are not counted: the baselines are for AVX2")
    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()

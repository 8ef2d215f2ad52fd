"""Builds and runs dsft-bench, with the parameters that the package would choose."""

import dataclasses
import json
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from signals import Known

from dsft._engine import DEFAULT_RTOL, default_floor
from dsft._transforms.paper import setup
from dsft._transforms.paper.methods import BY_NAME, CLW

ROOT = Path(__file__).resolve().parent.parent
Case = dict[str, Any]


def build(folder: Path) -> Path | None:
    """Return the binary, or None if it cannot be built, as without FFTW."""
    configure = ["cmake", "-S", str(ROOT), "-B", str(folder), "-DDSFT_BENCH=ON"]
    compile_it = ["cmake", "--build", str(folder), "--parallel", "2", "--target", "dsft-bench"]
    for command in (configure, compile_it):
        try:
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        except (OSError, subprocess.CalledProcessError):
            return None
    return folder / "dsft-bench"


def signal_case(signal: Known, path: Path, tolerance: float) -> Case:
    signal.x.tofile(path)
    return {
        "signal": path,
        "length": len(signal.x),
        "indices": signal.indices.tolist(),
        "values": signal.amplitudes.view(float).tolist(),
        "tolerance": tolerance,
    }


def engine_case(method: str, n: int, s: int, trials: int, replay: bool = False) -> Case:
    case: Case = {"method": method, "count": s, "trials": trials, "replay": int(replay)}
    case |= {"isa": "", "repeats": 1}
    if method == "peel":
        return case | {"floor": default_floor(s), "rtol": DEFAULT_RTOL}
    parameters = BY_NAME[method]
    case |= setup.filter_for(parameters, n)._asdict()
    if isinstance(parameters, CLW):
        return case | dataclasses.asdict(parameters)
    moduli = setup.moduli_for(parameters, n, s, case["bands"])
    primes = moduli.listed()
    depths = [moduli.depth(prime) for prime in primes]
    case |= dataclasses.asdict(moduli) | {"is_gfft": int(moduli.is_gfft)}
    return case | {"moduli": primes, "depths": depths}


def fftw_case(trials: int, planning_seconds: float) -> Case:
    return {"method": "fftw", "trials": trials, "planning_seconds": planning_seconds}


def run(
    binary: Path, cases: list[Case], folder: Path, under: Sequence[str] = ()
) -> list[dict[str, float]]:
    def line(key: str, value: Any) -> str:
        return f"{key} {' '.join(map(str, value)) if isinstance(value, list | tuple) else value}\n"

    path = folder / "cases.txt"
    path.write_text("\n".join("".join(line(*item) for item in case.items()) for case in cases))
    output = subprocess.run([*under, binary, path], check=True, stdout=subprocess.PIPE).stdout
    results: list[dict[str, float]] = json.loads(output)
    return results

"""`dsft tones - --every` on a real pipe, with the writer on the same core."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tables

_PERIOD = 2**24
_BINS, _SIZES = np.array([1_234_567, -3_000_001, 5_555_555]), np.array([50, 20, 8])


def write_capture(path: Path) -> None:
    """It holds whole cycles, so that it can be repeated."""
    spectrum = np.zeros(_PERIOD, complex)
    spectrum[_BINS] = _SIZES
    parts = np.fft.ifft(spectrum, norm="forward").view(float)
    noise = np.random.default_rng().normal(0, 8, len(parts))
    np.rint(parts + noise + 127.5).clip(0, 255).astype(np.uint8).tofile(path)


def race(path: Path, repeats: int, rate: float, count: int) -> dict[str, object]:
    options = ["--format", "cu8", "--sample-rate", str(rate), "--every", "1", "-s", str(count)]
    start = time.perf_counter()
    with subprocess.Popen(["cat", *[str(path)] * repeats], stdout=subprocess.PIPE) as writer:
        command = [sys.executable, "-m", "dsft", "tones", "-", *options, "--json"]
        printed = subprocess.check_output(command, stdin=writer.stdout)
    seconds, intervals = time.perf_counter() - start, list(map(json.loads, printed.splitlines()))
    assert sum(each["n"] for each in intervals) == repeats * _PERIOD
    found = [[line["frequency"] for line in each["tones"]] for each in intervals]
    expected = _BINS * rate / _PERIOD
    return {
        "samples an interval": round(rate),
        "lines asked": count,
        "million samples a second": repeats * _PERIOD / seconds / 1e6,
        "right": np.mean([len(each) == 3 and np.allclose(each, expected, 0, 1) for each in found]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=48, help="of 2^24 samples")
    repeats = parser.parse_args().repeats
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    with tempfile.TemporaryDirectory() as folder:
        write_capture(path := Path(folder) / "capture")
        rows = [race(path, repeats, rate, count) for rate in (2.4e6, 2e7) for count in (3, 10)]
    print(tables.markdown(rows))


if __name__ == "__main__":
    main()

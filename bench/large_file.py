"""Lines, a picture and tracks of a capture on a cold disk, beside one plain read of it."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import tables
from timing import peak_megabytes, seconds

import dsft

RATE = 2.4e6
TONES = {100_000.123: 0.4, -731_250.77: 0.1, 555_555.5: 0.02}
NOISE = 0.05
_BLOCK = 2**21


def write_capture(path: Path, size: int) -> None:
    rng = np.random.default_rng(0)
    waves = np.exp(2j * np.pi / RATE * np.outer(list(TONES), np.arange(_BLOCK))).astype(
        np.complex64
    )
    noise = NOISE * rng.standard_normal(8 * _BLOCK, np.float32).view(np.complex64)
    with path.open("wb") as file:
        for start in range(0, size // 8, _BLOCK):
            turns = np.array(
                [a * np.exp(2j * np.pi * (f * start / RATE % 1)) for f, a in TONES.items()]
            )
            at = rng.integers(len(noise) - _BLOCK)
            (turns.astype(np.complex64) @ waves + noise[at : at + _BLOCK]).tofile(file)
        os.fsync(file.fileno())


def evict(path: Path) -> None:
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def bytes_from_disk() -> int:
    found = re.search(r"^read_bytes: (\d+)", Path("/proc/self/io").read_text(), re.MULTILINE)
    assert found
    return int(found[1])


def read_plainly(path: Path) -> None:
    buffer = bytearray(2**22)
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass


def find_tones(path: Path, count: int) -> None:
    lines = dsft.tones(dsft.load(path, sample_rate=RATE), count)
    np.testing.assert_allclose(lines.frequency, list(TONES), rtol=0, atol=0.01)
    np.testing.assert_allclose(lines.amplitude, list(TONES.values()), rtol=0.1)


def draw(path: Path) -> None:
    seen = dsft.overview(dsft.load(path, sample_rate=RATE))
    rows = [np.abs(seen.frequency - frequency).argsort()[:2] for frequency in TONES]
    peaks = seen.power[rows].mean(axis=2).max(axis=1)
    np.testing.assert_allclose(np.sqrt(peaks), list(TONES.values()), rtol=0.1)


def follow(path: Path) -> None:
    tracks = dsft.track(dsft.load(path, sample_rate=RATE), 3)
    assert np.abs(tracks.frequency.T - list(TONES)).max() < 100


WORK: dict[str, Callable[[Path], None]] = {
    "one plain read": read_plainly,
    "tones(load(path), 3)": partial(find_tones, count=3),
    "tones(load(path), 10)": partial(find_tones, count=10),
    "overview(load(path))": draw,
    "track(load(path), 3)": follow,
}


def measure(path: Path, name: str) -> dict[str, float]:
    before = bytes_from_disk()
    elapsed = seconds(lambda: WORK[name](path))
    return {
        "seconds": elapsed,
        "MB from disk": (bytes_from_disk() - before) / 1e6,
        "peak MB": peak_megabytes(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gib", type=float, default=8)
    parser.add_argument("--folder", type=Path, help="on the disk to test")
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        print(json.dumps(measure(Path(arguments.child[0]), arguments.child[1])))
        return

    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        path = Path(folder) / "capture.cf32"
        write_capture(path, int(arguments.gib * 2**30))
        rows = []
        for name in WORK:
            evict(path)
            child = [sys.executable, __file__, "--child", str(path), name]
            rows.append({"work": name, **json.loads(subprocess.check_output(child))})
        evict(path)
        command = [sys.executable, "-m", "dsft", "tones", str(path), "--sample-rate", str(RATE)]
        rows.append(
            {
                "work": "dsft tones FILE, with start-up",
                "seconds": seconds(lambda: subprocess.check_output(command)),
            }
        )
    print(
        tables.markdown([row | {"speed-up": rows[0]["seconds"] / row["seconds"]} for row in rows])
    )


if __name__ == "__main__":
    main()

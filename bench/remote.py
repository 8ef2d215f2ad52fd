"""Captures on a web server that adds 20 ms to each request. Each row is a new process."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import tables
import zarr
from web_server import Server, made_capture, serving

LATENCY = 0.02
LINES = {0.0123456789: 1.0, 0.1777777123: 0.8, 0.4012345678: 0.6}
NOISE = 1.0  # as much power as the lines have
STORED_LENGTH = 2**26
STORED_BINS = 1_234_567, 9_876_543, 30_000_001


def write_stores(folder: Path) -> None:
    """256 MiB of float32 at 0 dB, in chunks of 64 KiB."""
    lines = {k / STORED_LENGTH: size for k, size in zip(STORED_BINS, LINES.values(), strict=True)}
    capture = made_capture(STORED_LENGTH, lines, NOISE)
    samples = np.frombuffer(capture.read(0, capture.size), np.float32)
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("x", data=samples, chunks=(2**14,))
    zarr.create_array(folder / "a.zarr", data=samples, chunks=(2**14,))


def measure(server: Server, case: str, *command: str) -> tuple[dict[str, Any], str]:
    server.log.clear()
    began = time.monotonic()
    done = subprocess.run(
        [sys.executable, *command], cwd=server.folder, capture_output=True, text=True, check=True
    )
    row = {"case": case, "requests": len(server.log), "MB": server.bytes_sent / 1e6}
    row |= {"round trips": server.round_trips, "process, s": time.monotonic() - began}
    return row | {"from its first request, s": time.monotonic() - server.log[0].began}, done.stdout


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as name, serving(Path(name), LATENCY) as server:
        for size, length in (("64 GiB", 2**34), ("1 TiB", 2**38), ("1 PiB", 2**48)):
            server.made["a.f32"], url = made_capture(length, LINES, NOISE), f"{server.url}/a.f32"
            row, out = measure(server, f"tones, {size}", "-m", "dsft", "tones", url, "--json")
            found = [line["frequency"] for line in json.loads(out)["tones"]]
            is_right = (
                len(found) == 3 and np.abs(np.subtract(found, list(LINES))).max() * length < 1
            )
            rows.append(row | {"right": is_right})
            for command in ("view", "track") if length == 2**34 else ():
                rows.append(measure(server, f"{command}, {size}", "-m", "dsft", command, url)[0])
        write_stores(server.folder)
        for store in ("a.h5", "a.zarr"):
            code = f"import dsft; print(*dsft.sfft(dsft.load('{server.url}/{store}'), 6).indices)"
            row, out = measure(server, f"sfft, 256 MiB, {store}", "-c", code)
            wanted = {k * sign % STORED_LENGTH for k in STORED_BINS for sign in (1, -1)}
            rows.append(row | {"right": set(map(int, out.split())) == wanted})
    print(tables.markdown([{**row, "right": row.get("right", "")} for row in rows]))


if __name__ == "__main__":
    main()

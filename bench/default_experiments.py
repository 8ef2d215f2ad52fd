"""The default method: where it wins, what it is up against, and what it costs."""

import json
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import native
import numpy as np
import peers
from harness import Bench, Row
from signals import Samples, white_noise
from timing import interleaved_seconds

import dsft


def win_map(bench: Bench) -> Iterator[Row]:
    for power in range(12, 21 if bench.quick else 25, 2):
        for s in (1, 10, 50, 200, 1000, 4000):
            if s < 2**power / 2:
                yield bench.against_dense(bench.signals(2**power, s)[:1], "auto", 9)


def edges(bench: Bench) -> Iterator[Row]:
    """The shortest and the noisiest of the headline cases."""
    yield bench.against_dense(bench.signals(2**15, 50), "auto") | {"snr": None}
    if not bench.quick:
        clean = bench.signals(2**26, 50)[0]
        noisy = clean.with_noise(white_noise(bench.rng, 2**26), -20)
        yield bench.against_dense([noisy], "auto") | {"snr": -20}


def noise_levels(bench: Bench) -> Iterator[Row]:
    n = 2**18 if bench.quick else 2**22
    for s in (50,) if bench.quick else (50, 1000, 4000):
        clean = bench.signals(n, s)[0]
        for snr_db in (None, 60, 20, 0):
            known = clean if snr_db is None else clean.with_noise(white_noise(bench.rng, n), snr_db)
            yield bench.against_dense([known], "auto") | {"snr": snr_db}


def reliability(bench: Bench) -> Iterator[Row]:
    for n in (2**20, 3**12, 1_000_003, 2 * 500_009):
        row: Row = {"n": n}
        for s in (1, 50) if bench.quick else (1, 50, 400, 4000):
            trials = 100 if bench.quick else 1000
            row[f"s = {s}"] = bench.measure(bench.signals(n, s)[:2], "peel", trials)["success"]
        yield row


def engine_alone(bench: Bench) -> Iterator[Row]:
    """The C++ engine, its first call, and the bare reading of the same windows."""
    if not bench.binary:
        return
    for power, s in ((20, 50),) if bench.quick else ((22, 50), (26, 4000)):
        methods = ("peel", "dmsft4", "dmsft6", "clw") if s == 50 else ("peel",)
        cases = [native.engine_case(name, 2**power, s, bench.trials, True) for name in methods]
        results = bench.run_native(bench.signals(2**power, s)[0], cases)
        for method, result in zip(methods, results, strict=True):
            ratio = result["seconds"] / result["reading_seconds"]
            yield {"method": method, "n": 2**power, "s": s, **result, "over reading": ratio}


def short_dfts(bench: Bench) -> Iterator[Row]:
    """A round's batch of prime DFTs, beside FFTW's."""
    if not bench.binary:
        return
    for prime, columns in ((17, 64), (127, 128), (337, 256), (1153, 512))[
        : 2 if bench.quick else 4
    ]:
        case = native.fftw_case(21, 2) | {
            "method": "short_dfts",
            "prime": prime,
            "columns": columns,
        }
        yield {
            "prime": prime,
            "columns": columns,
            **native.run(bench.binary, [case], bench.scratch)[0],
        }


def _call(x: Samples, s: int, options: dict[str, Any], seed: int) -> None:
    dsft.sfft(x, s, seed=seed, **options)


def _ratio(trials: int, *calls: tuple[Samples, int, dict[str, Any]]) -> float:
    first, second = interleaved_seconds([partial(_call, *call) for call in calls], trials)
    return first / second


def ratios(bench: Bench) -> Iterator[Row]:
    """Pairs of calls, timed in turn."""
    n, prime = (2**20, 1_048_573) if bench.quick else (2**22, 4_194_301)
    trials = bench.trials
    signals = {s: bench.signals(n, s)[0] for s in (40, 50, 400, 4000)}
    x = signals[50].x
    real = bench.signals(n, 25)[0].x.real.copy()
    noisy = signals[50].with_noise(white_noise(bench.rng, n), -10).x
    pairs: dict[str, tuple[tuple[Samples, int, dict[str, Any]], ...]] = {
        "prime N / power of two": ((bench.signals(prime, 50)[0].x, 50, {}), (x, 50, {})),
        "float64 / complex128": ((real, 50, {}), (x, 50, {})),
        "complex64 / complex128": ((x.astype(np.complex64), 50, {}), (x, 50, {})),
        "s = 400 / s = 40": ((signals[400].x, 400, {}), (signals[40].x, 40, {})),
        "s = 4000 / s = 400": ((signals[4000].x, 4000, {}), (signals[400].x, 400, {})),
    }
    many = bench.signals(n, 1000)[0].with_noise(white_noise(bench.rng, n), 0).x
    shared = {
        "−10 dB": (noisy, 50),
        "s = 1000 at 0 dB": (many, 1000),
        "s = 4000": (signals[4000].x, 4000),
    }
    for name, (y, s) in shared.items():
        pairs[f"one worker / two, {name}"] = ((y, s, {}), (y, s, {"workers": 2}))
    for name, calls in pairs.items():
        yield {"times": name, "ratio": _ratio(trials, *calls)}


def against_the_fft(bench: Bench) -> Iterator[Row]:
    """Calls at 0 dB that read much of the signal, or all."""
    n, prime = (2**20, 1_048_573) if bench.quick else (2**24, 16_777_213)
    calls: list[tuple[int, int, int, dict[str, Any]]] = [
        (n, 50, 60, {}),
        (n, 50, 500, {}),
        (n, 50, 50, {"rtol": 0.003}),
        (n, 50, 50, {"verify": True}),
        (n, 5, 5, {"verify": True}),
        (prime, 50, 50, {"verify": True}),
    ]
    for length, bins, s, options in calls:
        clean = bench.signals(length, bins)[0]
        x = clean.with_noise(white_noise(bench.rng, length), 0).x
        results = [dsft.sfft(x, s, seed=seed, **options) for seed in range(5)]
        (seconds,) = interleaved_seconds([partial(_call, x, s, options)], 9)
        yield {
            "n": length,
            "bins": bins,
            "call": f"s = {s} {options or ''}",
            "seconds": seconds,
            "success": statistics.mean(set(r.indices) >= set(clean.indices) for r in results),
            "speed-up": min(bench.dense(clean).values()) / seconds,
        }


def _select(transform: Callable[[Samples], Samples], x: Samples, seed: int) -> None:
    spectrum = transform(x)
    np.argpartition(spectrum.real**2 + spectrum.imag**2, -50)


def _own(x: Samples, method: str, seed: int) -> None:
    (dsft.sfft if x.dtype.kind == "c" else dsft.rsfft)(x, 50, method=method, seed=seed)


def way_out(bench: Bench) -> Iterator[Row]:
    """The time of "dense", and of "auto" at its worst, over the fastest FFT and a selection."""
    lengths = (2**14, 16_381, 2**16, 65_521, 2**18, 262_139, 2**20, 1_048_573, 2**22, 4_194_301)
    for n in lengths[:4] if bench.quick else (*lengths, 2**24):
        noise = white_noise(bench.rng, n)
        tones = bench.signals(n, 50)[0].with_noise(noise, -10).x
        pulses = (np.arange(n) % 1009 < 3) * (1 + 1j)
        row: Row = {"n": n}
        for dtype in ("complex128", "float64", "complex64", "float32"):
            is_real = dtype.startswith("float")
            xs = [(x.real if is_real else x).astype(dtype) for x in (noise, tones, pulses)]
            calls = [partial(_own, xs[0], "dense"), *(partial(_own, x, "auto") for x in xs)]
            calls += [partial(_select, fft, xs[0]) for fft in peers.allocating(is_real)]
            dense, *times = interleaved_seconds(calls, max(3, min(21, 2**21 // n)))
            best = min(times[3:])
            row[dtype] = f"{dense / best:.1f}, {max(times[:3]) / best:.1f}"
        yield row


def first_calls(bench: Bench) -> Iterator[Row]:
    """A new process's first call: its time with all planning, and the memory that it adds."""
    probe = Path(__file__).with_name("first_call.py")
    for power, s in ((20, 50),) if bench.quick else ((16, 50), (24, 50), (20, 4000), (24, 4000)):
        np.save(bench.scratch / "first.npy", bench.signals(2**power, s)[0].x)
        command = [sys.executable, str(probe), str(bench.scratch / "first.npy"), str(s)]
        runs = [json.loads(subprocess.check_output(command)) for _ in range(3)]
        medians = {key: statistics.median(run[key] for run in runs) for key in runs[0]}
        yield {"n": 2**power, "s": s, **medians}

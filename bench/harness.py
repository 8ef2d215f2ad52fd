"""What the experiments of one run share: its size, its peers, and how a point is measured."""

import statistics
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import native
import numpy as np
import peers
from signals import Known, paper_signal

import dsft
from dsft._base.memory import available_bytes

Row = dict[str, Any]

# The paper's accuracy for each method, on exactly sparse input.
TOLERANCES = {"peel": 1e-10, "dense": 1e-10, "dmsft4": 1e-3, "dmsft6": 1e-5, "clw": 1e-8}

# A long signal takes far longer to make than to transform, so trials share signals.
_SAMPLES_MADE_PER_POINT = 2**22
_MOST_SIGNALS = 10

# A peer holds its input, its output and up to two arrays more.
_PEER_BYTES_PER_SAMPLE = 64


@dataclass
class Bench:
    quick: bool
    binary: Path | None
    scratch: Path
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    _dense: dict[int, dict[str, float]] = field(default_factory=dict)
    _next_seed: int = 0
    _started: float = field(default_factory=time.monotonic)

    @property
    def trials(self) -> int:
        return 10 if self.quick else 100

    def progress(self, message: str) -> None:
        print(f"[{time.monotonic() - self._started:5.0f} s] {message}", file=sys.stderr, flush=True)

    def fits(self, n: int) -> bool:
        return 16 * n < 0.85 * available_bytes()

    def signals(self, n: int, s: int) -> list[Known]:
        count = min(_MOST_SIGNALS, max(1, _SAMPLES_MADE_PER_POINT // n))
        return [paper_signal(self.rng, n, s) for _ in range(count)]

    def dense(self, signal: Known) -> dict[str, float]:
        """Return each peer's seconds at this length; none where they do not fit in memory."""
        n = len(signal.x)
        if n not in self._dense:
            fits = _PEER_BYTES_PER_SAMPLE * n < 2 / 3 * available_bytes()
            self._dense[n] = self._time_peers(signal) if fits else {}
        return self._dense[n]

    def _time_peers(self, signal: Known) -> dict[str, float]:
        n = len(signal.x)
        self.progress(f"dense peers at N = {n}")
        trials = max(1, min(25, 2**22 // n if self.quick else 2**24 // n))
        times = {
            name: peers.time_peer(fft, signal, trials) for name, fft in peers.load()[0].items()
        }
        if self.binary:
            planning = 1 if self.quick else min(30, 1 + n / 2**18)
            result = self.run_native(signal, [native.fftw_case(trials, planning)])[0]
            assert result["success"] == 1
            times["FFTW"] = result["seconds"]
        return times

    def run_native(self, signal: Known, cases: list[native.Case]) -> list[dict[str, float]]:
        assert self.binary
        shared = native.signal_case(signal, self.scratch / "signal", 1e-10)
        for case in cases:
            case["tolerance"] = TOLERANCES.get(case["method"], 1e-10)
        return native.run(self.binary, [shared | case for case in cases], self.scratch)

    def measure(self, signals: list[Known], method: Any, trials: int = 0, **options: Any) -> Row:
        """Time the public call, with a new seed each time so that its reads are cold."""
        times, samples, errors, names = [], [], [], set()
        for trial in range(trials or self.trials):
            signal = signals[trial % len(signals)]
            x, s = signal.x, len(signal.indices)
            self._next_seed += 1
            start = time.perf_counter()
            result = dsft.sfft(x, s, method=method, seed=self._next_seed, **options)
            times.append(time.perf_counter() - start)

            names.add(result.method)
            samples.append(result.samples_read)
            order = np.argsort(result.indices)
            if np.array_equal(result.indices[order], signal.indices):
                error = np.abs(result.values[order] / len(x) - signal.amplitudes)
                tolerance = max(TOLERANCES[result.method], 100 * float(np.finfo(x.dtype).eps))
                if signal.snr_db is not None or error.max() <= tolerance:
                    errors.append(float(error.mean()))
        return {
            "method": "/".join(sorted(names)),
            "n": len(signals[0].x),
            "s": len(signals[0].indices),
            "seconds": statistics.median(times),
            "success": len(errors) / len(times),
            "samples": statistics.mean(samples),
            "error": statistics.mean(errors) if errors else None,
        }

    def against_dense(self, signals: list[Known], method: Any, trials: int = 0) -> Row:
        row = self.measure(signals, method, trials)
        dense = self.dense(signals[0])
        return row | {"speed-up": min(dense.values()) / row["seconds"] if dense else None}

    def dense_rows(self) -> list[Row]:
        return [{"n": n, **times} for n, times in sorted(self._dense.items())]

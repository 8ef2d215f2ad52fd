"""Every public function beside the plain NumPy or SciPy way, small and large, the worst first."""

import argparse
import contextlib
import gc
import io
import math
import os
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.signal
import tables
from memory import peak_megabytes
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.io import wavfile

import dsft
from dsft._cli import main as command

Floats = NDArray[np.float64]

_LINES = 8
_SECONDS_A_JOB = 0.3


class Job(NamedTuple):
    ours: Callable[[], Any]
    plain: Callable[[], Any]


def _tallest(spectrum: NDArray[Any], count: int = _LINES) -> Any:
    return np.argpartition(-np.abs(spectrum), count)[..., :count]


def _peaks(x: NDArray[Any]) -> Any:
    sizes = np.abs(np.fft.rfft(x * np.hanning(len(x))))
    peaks = scipy.signal.find_peaks(sizes)[0]
    return peaks[np.argsort(-sizes[peaks])[:10]]


def _spectrogram(x: NDArray[Any]) -> Any:
    return scipy.signal.spectrogram(x, nperseg=min(2048, len(x) // 8))[2]


def _normal_equations(x: Floats, frequencies: Floats) -> Any:
    angles = 2 * np.pi * np.outer(frequencies, np.arange(len(x)))
    columns = np.vstack([np.cos(angles), np.sin(angles), np.ones(len(x))])
    return np.linalg.solve(columns @ columns.T, columns @ x)


def _cosines(frequencies: Floats, times: NDArray[Any]) -> Any:
    return sum(np.cos(2 * np.pi * each * times + 1) for each in frequencies)


def _transforms(rng: Generator, n: int) -> dict[str, Job]:
    spectrum = np.zeros(n, complex)
    spectrum[rng.choice(n, _LINES, replace=False)] = n
    x, places, side = np.fft.ifft(spectrum), rng.uniform(0, n, n), math.isqrt(n)
    real, plan, bins = x.real.copy(), dsft.Plan(n, _LINES), dsft.sfft(x, _LINES)
    image = np.fft.ifft2(np.isin(np.arange(side**2), rng.choice(side**2, _LINES)).reshape(side, -1))
    jobs = {
        "sfft": Job(lambda: dsft.sfft(x, _LINES), lambda: _tallest(np.fft.fft(x))),
        "Plan": Job(lambda: plan(x), lambda: _tallest(np.fft.fft(x))),
        "rsfft": Job(lambda: dsft.rsfft(real, _LINES), lambda: _tallest(np.fft.rfft(real))),
        "isfft": Job(lambda: dsft.isfft(x, _LINES), lambda: _tallest(np.fft.ifft(x))),
        "sfftn": Job(
            lambda: dsft.sfftn(image, _LINES), lambda: _tallest(np.fft.fft2(image).ravel())
        ),
        "evaluate": Job(
            lambda: bins.evaluate(places), lambda: _cosines(bins.frequencies(), places)
        ),
        "evaluate, the grid": Job(
            lambda: bins.evaluate(np.arange(n)), lambda: np.fft.ifft(bins.to_dense())
        ),
    }
    for length in (length for length in (120, 1200) if length < n):
        rows = np.exp(
            2j
            * np.pi
            * np.outer(rng.integers(length, size=n // length), np.arange(length))
            / length
        )
        jobs[f"sfft_many, rows of {length}"] = _of_rows(rows)
    return jobs


def _of_rows(rows: NDArray[Any]) -> Job:
    return Job(lambda: dsft.sfft_many(rows, _LINES), lambda: _tallest(np.fft.fft(rows)))


def _lines(rng: Generator, n: int) -> dict[str, Job]:
    t, frequencies = np.arange(n), (np.arange(_LINES) + rng.uniform(0.2, 0.8, _LINES)) / _LINES / 2
    noise = rng.normal(0, 0.01, n)
    x, sine = _cosines(frequencies, t) + noise, _cosines(frequencies[:1], t) + noise
    wandering = np.cos(t + np.cumsum(rng.normal(0, 3 / np.sqrt(n), n))) + noise
    lines, side = dsft.tones(x), math.isqrt(n)
    rows, channels = sine[: n // 1000 * 1000].reshape(-1, 1000), x[: n // 4 * 4].reshape(4, -1)
    image = sine[: side**2].reshape(side, side)
    return {
        "tones": Job(lambda: dsft.tones(x), lambda: _peaks(x)),
        "tones, at": Job(
            lambda: dsft.tones(x, at=frequencies), lambda: _normal_equations(x, frequencies)
        ),
        "tones, verify": Job(
            lambda: dsft.tones(wandering, verify=True),
            lambda: scipy.signal.welch(wandering, nperseg=min(2**16, n // 8)),
        ),
        "waveform": Job(lambda: lines.waveform(t), lambda: _cosines(frequencies, t)),
        "overview": Job(lambda: dsft.overview(x), lambda: _spectrogram(x)),
        "overview, verify": Job(lambda: dsft.overview(x, verify=True), lambda: _spectrogram(x)),
        "track": Job(lambda: dsft.track(sine, 1), lambda: _spectrogram(sine).argmax(axis=0)),
        "distortion": Job(
            lambda: dsft.distortion(sine),
            lambda: scipy.signal.periodogram(sine, window=("kaiser", 38)),
        ),
        "tones_many": Job(
            lambda: dsft.tones_many(rows, 1),
            lambda: np.abs(np.fft.rfft(rows * np.hanning(1000))).argmax(axis=1),
        ),
        "tones_many, shared": Job(
            lambda: dsft.tones_many(channels, shared=True), lambda: list(map(_peaks, channels))
        ),
        "tonesn": Job(lambda: dsft.tonesn(image, 1), lambda: _tallest(np.fft.rfft2(image).ravel())),
    }


def _commands(rng: Generator, n: int, folder: Path) -> dict[str, Job]:
    """They run in this process, so neither side pays for its imports."""
    x = 0.5 * np.cos(rng.uniform(0.1, 1) * np.arange(n)) + rng.normal(0, 0.01, n)
    wavfile.write(path := str(folder / "a.wav"), 48_000, (x * 2**15).astype(np.int16))

    def job(name: str, plain: Callable[[NDArray[Any]], Any]) -> Job:
        def ours() -> None:
            with contextlib.redirect_stdout(io.StringIO()):
                command([name, path, "--json"])

        return Job(ours, lambda: plain(wavfile.read(path)[1]))

    ways = dict.fromkeys(("tones", "bins", "distortion"), _peaks) | dict.fromkeys(
        ("view", "track"), _spectrogram
    )
    return {f"dsft {name}": job(name, plain) for name, plain in ways.items()}


def _all_jobs(rng: Generator, n: int, folder: str) -> dict[str, Job]:
    return _transforms(rng, n) | _lines(rng, n) | _commands(rng, n, Path(folder))


def run_between_marks(n: int) -> None:
    """Print each job's name, and run it between calls of getppid, where Valgrind counts anew."""
    gc.disable()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for name, job in _all_jobs(np.random.default_rng(0), n, folder).items():
            print(name)
            for _ in range(2):  # the first call plans and imports
                job.ours()
                os.getppid()


def _seconds(call: Callable[[], Any]) -> float:
    times: list[float] = []
    while sum(times) < _SECONDS_A_JOB or len(times) < 2:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10**3, 10**6, 10**7])
    parser.add_argument("--only", default="", help="a part of the jobs' names")
    arguments, rng, rows = parser.parse_args(), np.random.default_rng(), []
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for n in arguments.sizes:
            for name, job in _all_jobs(rng, n, folder).items():
                if arguments.only in name:
                    ours, plain = map(_seconds, job)
                    row = {"job": name, "samples": n, "ms": 1e3 * ours, "speed-up": plain / ours}
                    rows.append((plain / ours, row | {"MB": peak_megabytes(job.ours)}))
    print(tables.markdown([row for _, row in sorted(rows, key=lambda each: each[0])]))


if __name__ == "__main__":
    main()
